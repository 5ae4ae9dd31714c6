"""Exact analysis: state spaces, invariants, and Markov and semi-Markov solutions."""
