"""NetCDF, Zarr, tables and station networks, as they are stored."""
