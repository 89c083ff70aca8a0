"""Jobs, machines, events and the incremental shop state. No I/O and no clock."""
