"""The `ss7` probe: SS7 and SIGTRAN link status, read as a vendor's profile describes."""
