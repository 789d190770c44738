"""Where performance fell: a search for the segment, and metrics for each value of a column."""
