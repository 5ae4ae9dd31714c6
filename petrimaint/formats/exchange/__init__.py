"""Nets to and from other tools: PNML and its dialects, GreatSPN and SNAKES."""
