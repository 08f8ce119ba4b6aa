"""Standard errors, tests, contrasts and the bootstrap."""
