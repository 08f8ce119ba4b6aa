"""Starts, the descent loop and the estimators."""
