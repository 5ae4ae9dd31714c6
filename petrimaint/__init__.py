"""Hierarchical coloured Petri nets for maintenance modelling."""
