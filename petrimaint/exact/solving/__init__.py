"""From a net to a stochastic process, and from that to the measures."""
