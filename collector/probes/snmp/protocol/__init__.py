"""SNMP's messages and their security, to and from bytes. Nothing here does I/O."""
