"""Empirical correlations as pure functions, each with its range and source."""
