"""The `snmp` probe: agents, interfaces and values, polled in batches, and the traps that hasten a poll."""
