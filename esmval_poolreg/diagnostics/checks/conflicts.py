"""Settings of a script that are each valid, but cannot go together or with the data's years."""

import calendar
from collections.abc import Iterator, Mapping
from typing import Any

from esmval_poolreg.analysis.attribution.event_days import year_of
from esmval_poolreg.analysis.conflicts import of_an_attribution, of_the_fit
from esmval_poolreg.analysis.protocol.variants import variants_of
from esmval_poolreg.data.covariates.names import named_covariates
from esmval_poolreg.data.forms.blocks import BLOCK_OPTIONS
from esmval_poolreg.data.meaning.units import read_units
from esmval_poolreg.diagnostics.inputs.datasets import facet
from esmval_poolreg.diagnostics.inputs.outline import ATTRIBUTE, SELECT, Metadata
from esmval_poolreg.diagnostics.inputs.steps import Steps, blocks_made
from esmval_poolreg.errors import InputError
from esmval_poolreg.options import checks
from esmval_poolreg.options.analysis import AttributeOptions, HomogeneityOptions, ProtocolOptions

Settings = Mapping[str, Any]
_LONGER_STEPS = ("extract_month", "seasonal_statistics", "annual_statistics", "resample_time")
_WITHOUT_A_GRID = (
    "area_statistics",
    "zonal_statistics",
    "meridional_statistics",
    "extract_location",
)


def among_settings(file: str, given: Settings, options: AttributeOptions) -> Iterator[str]:
    """`given` holds the checked settings, with those that a selection hands on."""
    named = named_covariates(given.get("covariate"), given.get("observed_covariate"))
    yield from of_the_fit(options)
    if file == ATTRIBUTE:
        yield from of_an_attribution(options, named)
    if not named and options.model != "stationary":
        yield (
            "The setting 'covariate' is required. Use gistemp for observations, or the variable "
            "group of global tas."
        )
    season, window = options.season, options.window
    if window > (days := sum(calendar.monthrange(2000, m)[1] for m in checks.months(season))):
        yield f"A window of {window} days does not fit into the season {season} ({days} days)."
    if options.event_date:
        try:
            year_of(options.event_date, season)
        except InputError as error:
            yield str(error)
    if "gmst" in given and "year" in given:
        yield "Give the climate by gmst or by year, not by both."
    if options.pooling == "partial" and "target" not in given:
        yield "Partial pooling estimates one location. Name it with the setting target."
    if given.get("bootstrap") == "bivariate":
        several = len(given.get("locations", ())) > 2 and file == "check_homogeneity.py"
        if several or len(given.get("target", ())) > 1:
            yield "The bivariate bootstrap tests only pairs. Use bootstrap: max-stable."


def of_variants(stated: Settings) -> Iterator[str]:
    """A recipe has no patterns, so it can vary only settings."""
    for name in variants_of(stated)[0]:
        if name not in ProtocolOptions.names():
            yield f"vary names {name!r}, which is no setting. For regions, vary tiles or target."


def with_blocks(given: Settings, made: Settings) -> Iterator[str]:
    """Compare the settings with the blocks that a preprocessor has made."""
    if "tiles" in given:
        yield "The preprocessor has made yearly values, but tiles need the days. Drop one of them."
    for name in BLOCK_OPTIONS:
        is_free = name == "extreme" and made.get("reduce") in ("mean", "sum")
        if name in made and not is_free and given.get(name) not in (None, made[name]):
            yield f"The preprocessor has {name}: {made[name]}, so drop {name}: {given[name]} here."


def with_steps(
    given: Settings, options: AttributeOptions, entry: Metadata, steps: Steps
) -> Iterator[str]:
    """Compare the settings with the units, the grid and the days that a preprocessor leaves."""
    units = steps.get("convert_units", {}).get("units") or options.units
    if units:
        yield from of_the_fit(options, read_units(str(units)).name)
    collapsed = [name for name in _WITHOUT_A_GRID if name in steps]
    if isinstance(steps.get("extract_point", {}).get("latitude"), int | float):  # lists give a grid
        collapsed.append("extract_point")
    if "tiles" in given and collapsed:
        yield f"Tiles need a grid, but the preprocessor has {collapsed[0]}. Drop one of them."
    is_reduced = blocks_made(entry, steps) or {*steps} & {*_LONGER_STEPS}
    if is_reduced or options.reduce != "extreme":
        return
    advice = "For a season's total, set reduce to mean or sum."
    if facet(entry, "mip").endswith("mon"):
        yield f"Extremes need daily values, but the mip is {entry['mip']}. Use day. {advice}"
    elif "monthly_statistics" in steps:
        yield f"Extremes need daily values. Drop monthly_statistics from the preprocessor. {advice}"


def with_years(file: str, given: Settings, start: int, end: int, name: str) -> Iterator[str]:
    """Compare the settings with the time range of the reference dataset, `name`."""
    held = f"{name}'s timerange is {start}/{end}. Change one of them."
    first, year = max(start, given.get("first_year", start)), given.get("event_year")
    if "event_date" in given and not first <= int(given["event_date"][0][:4]) <= end:
        yield f"event_date is {given['event_date'][0]}, but {held}"
    fewest = given.get("min_years", HomogeneityOptions.min_years)
    if first > end:
        yield f"first_year is {first}, but {held}"
    elif end - first + 1 < fewest and file == SELECT:
        yield f"A test needs {fewest} years (min_years), but there are only {first} to {end}."
    from_data = "event" not in given and "return_period" not in given
    # An event that is given as a number may come after the data's end.
    if year is not None and from_data and not first <= year <= end:
        yield (
            f"The event is the value in event_year, {year}, but the data runs from {first} to "
            f"{end}. Change the year or the timerange, or give event or return_period."
        )
    elif (last := given.get("last_year", year)) is not None and last < first:
        yield f"The fit ends in {last} (last_year, or else event_year), but starts in {first}."
    future = given.get("future_last_year")
    if "further_warming" in given and future is not None and future < min(year or end, end):
        yield f"future_last_year, {future}, is before the event's year. Raise it."
