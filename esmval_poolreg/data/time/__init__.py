"""Time axes, days and blocks."""
