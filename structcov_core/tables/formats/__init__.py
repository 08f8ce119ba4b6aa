"""From the bytes of a file to a table. Every guess is reported and can be overridden."""
