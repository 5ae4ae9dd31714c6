"""From a net to machine code; one replication, or one step."""
