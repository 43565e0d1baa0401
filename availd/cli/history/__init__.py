"""The commands that `availd --help` lists under "History"."""
