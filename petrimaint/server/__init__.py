"""The local page of `petrimaint serve`."""
