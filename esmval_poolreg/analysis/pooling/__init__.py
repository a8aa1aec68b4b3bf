"""The fit to a pool, and its return levels."""
