"""Robust estimation of structured covariance matrices."""
