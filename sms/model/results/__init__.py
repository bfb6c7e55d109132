"""From a set of parameters to labelled tables."""
