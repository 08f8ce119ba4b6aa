"""Which rows are used, and where each goes: filters, groups, times and the layout."""
