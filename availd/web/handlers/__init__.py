"""The routes that need figures. They run in the estimator process, and the daemon never imports them."""
