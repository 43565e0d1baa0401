"""The commands that `availd --help` lists under "Predict and plan"."""
