"""Every step of ESMValCore's preprocessor, by what it does to the quantity that is analysed.

A test fails if ESMValCore has a step that is not here. Until it is, that step warns.
"""

#: These mend the file, keep a part of it, or move it to another grid, level or unit.
HARMLESS = (
    *("fix_file", "load", "fix_metadata", "concatenate", "cmor_check_metadata", "clip_timerange"),
    *("fix_data", "cmor_check_data", "add_supplementary_variables", "derive", "align_metadata"),
    *("extract_levels", "extract_surface_from_atm", "extract_volume"),
    *("extract_region", "extract_shape", "extract_named_regions", "extract_coordinate_points"),
    *("extract_point", "extract_location", "extract_trajectory", "extract_transect"),
    *("mask_landsea", "mask_glaciated", "mask_landseaice", "mask_multimodel", "mask_fillvalues"),
    *("regrid", "regrid_time", "local_solar_time", "convert_units"),
    *("remove_supplementary_variables", "save"),
)
OVER_SPACE = (
    *("area_statistics", "zonal_statistics", "meridional_statistics"),
    *("axis_statistics", "volume_statistics"),
)
WITHIN_DAYS = ("hourly_statistics", "daily_statistics")
#: From the shortest span to the longest.
OVER_DAYS = ("monthly_statistics", "seasonal_statistics", "annual_statistics")
#: Their arguments are read, and they warn where the result cannot say what they did.
UNDERSTOOD = (
    *("extract_time", "extract_season", "extract_month", "rolling_window_statistics"),
    *OVER_SPACE,
    *WITHIN_DAYS,
    *OVER_DAYS,
    *("ensemble_statistics", "multi_model_statistics"),  # Their products are left out.
)
_BY_SIZE = "removes values by their size, which cuts the distribution"
_NO_SERIES = "leaves no series of weather"
#: What each does. It completes "The preprocessor's step NAME ...".
CHANGING = {
    "detrend": "removes the trend, and with it the very change that is attributed",
    "anomalies": "subtracts a mean, so levels and changes are those of anomalies",
    "bias": "subtracts or divides by another dataset, and so removes their common change",
    "timeseries_filter": "smooths the series, which lowers its extremes",
    "resample_hours": "keeps or interpolates only some hours, and so may miss a day's peak",
    "resample_time": "keeps only some of the steps, and so may miss a block's extreme",
    "clip": "caps the values, which cuts the distribution",
    "mask_above_threshold": _BY_SIZE,
    "mask_below_threshold": _BY_SIZE,
    "mask_inside_range": _BY_SIZE,
    "mask_outside_range": _BY_SIZE,
    "weighting_landsea_fraction": "multiplies each cell by its share of land or sea",
    "cumulative_sum": "makes a running total",
    "accumulate_coordinate": "multiplies the values by the length of their steps",
    "depth_integration": "sums the values over depth",
    "amplitude": "gives the range of a cycle in place of its values",
    "decadal_statistics": "leaves one value for ten years",
    "climate_statistics": _NO_SERIES,
    "linear_trend": _NO_SERIES,
    "linear_trend_stderr": _NO_SERIES,
    "histogram": _NO_SERIES,
    "distance_metric": _NO_SERIES,
}
