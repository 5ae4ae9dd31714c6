"""The reachability graph of a net, found by a kernel of its own."""
