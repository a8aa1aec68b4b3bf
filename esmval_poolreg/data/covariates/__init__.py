"""GMST and other indices, and their alignment with the data."""
