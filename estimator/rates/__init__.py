"""The MTBF and MTTR that the model uses, and how sure they are."""
