"""NetCDF files, Zarr stores and GRIB files, as lazy Datasets."""
