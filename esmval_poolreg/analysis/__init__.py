"""A Panel and options in, a Dataset out. No plots, and no public classes."""
