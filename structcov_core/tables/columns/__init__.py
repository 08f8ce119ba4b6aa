"""The columns of a table, and how their cells become numbers, dates and labels."""
