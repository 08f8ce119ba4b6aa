"""The third step: a file for each view of a fit, with its figures."""
