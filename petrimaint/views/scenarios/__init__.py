"""What a person is shown of `compare` and `sweep`."""
