"""The tables, axes and marks that several views share."""
