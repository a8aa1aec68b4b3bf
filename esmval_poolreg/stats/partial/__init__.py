"""Partial pooling: fit each location, then smooth the fits."""
