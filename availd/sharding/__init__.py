"""Several estimators on one store, each of which answers for a share of the services."""
