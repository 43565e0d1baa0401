"""The `device` probe, also called `ss7`: the state of links and trunks, read as a profile describes."""
