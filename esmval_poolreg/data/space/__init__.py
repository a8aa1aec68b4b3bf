"""Grids, tiles, polygons, locations, and matching them between datasets."""
