"""Losses, laws, tuning, limit covariances and influence functions."""
