"""From a layout to the numbers of a design: the variables, X, and what V depends on."""
