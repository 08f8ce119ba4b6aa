"""The second step: from the pickers to the keywords of `fit`, and to a fit."""
