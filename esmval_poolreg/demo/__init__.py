"""The synthetic world of `poolreg demo`, and its run."""
