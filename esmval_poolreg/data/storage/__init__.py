"""From the bytes of one version of a file to its numbers."""
