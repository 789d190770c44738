"""Changes to a list of nodes that keep what it computes."""
