"""The answers of `/api/v1`. These modules run in the estimator process, and the daemon never imports them."""
