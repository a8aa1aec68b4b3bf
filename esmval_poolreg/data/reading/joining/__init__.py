"""Several files or members as one Dataset."""
