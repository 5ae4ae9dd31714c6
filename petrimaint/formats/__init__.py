"""Files to and from nets and results."""
