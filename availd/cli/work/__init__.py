"""The commands that `availd --help` lists under "Planned work and corrections"."""
