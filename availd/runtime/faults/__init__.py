"""Open incidents and lost spares, grouped by their cause. It needs no figures, and so no estimator."""
