"""The page's one analysis: the edits that change it, and the controls and the fit that show it."""
