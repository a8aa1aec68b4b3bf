"""The classes that users hold. Each joins a Dataset from `analysis` to `output`."""
