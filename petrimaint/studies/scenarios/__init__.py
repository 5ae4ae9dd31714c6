"""Studies that simulate one net in several variants: `compare` and `sweep`."""
