"""Whether a model's seasonal cycle and spatial pattern are like the observed ones."""

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.analysis.record import Variables
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.data.meaning.units import conversion
from esmval_poolreg.data.time.climatology import (
    Climatology,
    MonthlyMeans,
    mean_of_present,
    season_rows,
)
from esmval_poolreg.stats.arrays import Bools, Floats, Ints

UNRATED = "not evaluated"
# The limits of good and of reasonable.
_CYCLE, _AMPLITUDE, _PATTERN = (0.8, 0.5), (1.5, 2.0), (0.7, 0.3)
_FEWEST_MONTHS, _FEWEST_LOCATIONS, _LEAST_CONTRAST = 6, 5, 3.0
_RULE = (
    f"The seasonal cycle is good with a correlation of {_CYCLE[0]} or more and an amplitude within "
    f"a factor of {_AMPLITUDE[0]:g} of the observed one, and reasonable with {_CYCLE[1]} and "
    f"{_AMPLITUDE[1]:g}. The spatial pattern is good with a correlation of {_PATTERN[0]} or more, "
    f"and reasonable with {_PATTERN[1]}. These thresholds are this package's own, and no published "
    "standard."
)
_SCORES = {
    "seasonal_cycle_correlation": "correlation with the observed monthly means",
    "seasonal_cycle_amplitude": "amplitude of the seasonal cycle over the observed one",
    "spatial_pattern_correlation": "correlation with the observed means of the season",
}


def evaluate_climate(pool: Pool, observed: xr.Dataset | None) -> Variables:
    """Return the climatology, and for a model its scores. Without daily data, nothing."""
    panel, own = pool.panel, pool.panel.climatology
    theirs = None if observed is None else observed.get("climatology")
    if isinstance(own, MonthlyMeans):
        first, last = int(panel.years.min()), int(panel.years.max())
        if theirs is not None:
            first, last = theirs.attrs["first_year"], theirs.attrs["last_year"]
        own = own.climatology(first, last, panel.blocks.season)
    if own is None or (own := own.at(panel.locations.names)) is None:
        return {}
    units, dims = {"units": own.units}, ("month", "location")
    span = dict(zip(("first_year", "last_year"), own.years, strict=True))
    error = {"long_name": "standard error of the mean of daily values"} | units
    variables: Variables = {
        "month": ("month", np.arange(1, 13), {"long_name": "month of the year"}),
        "climatology": (dims, own.means, {"long_name": "mean of daily values"} | units | span),
        "climatology_error": (dims, own.errors, error),
        "season_mean_error": ("location", own.season_errors, error),
    }
    if observed is None or theirs is None:
        return variables
    pool.record.notes.append(
        "The seasonal cycle and spatial pattern are those of {} to {}.".format(*own.years)
    )
    return variables | _compare(own, pool, observed)


def _compare(own: Climatology, pool: Pool, observed: xr.Dataset) -> Variables:
    ours, theirs = own.means, observed["climatology"].values
    if (units := observed["climatology"].attrs.get("units", "")) and own.units:
        factor, offset = conversion(own.units, units)
        ours = ours * factor + offset
    rows, columns = _shared(pool.panel.locations, Locations.of(observed))
    errors = observed["climatology_error"].values
    if len(rows) == min(ours.shape[1], theirs.shape[1]):
        cycles = _cycles(ours[:, rows], theirs[:, columns], errors[:, columns])
    else:  # the locations do not pair up, so average each dataset over its own
        cycles = np.vstack([_cycles(ours), _cycles(theirs, errors)])
    patterns = np.full((3, ours.shape[1]), np.nan)
    season = season_rows(pool.panel.blocks.season)
    paired = np.stack([ours[season][:, rows], theirs[season][:, columns]])
    months, places = _complete(paired)
    if months.any():
        patterns[:2, rows[places]] = paired[:, months][..., places].mean(axis=1)
    patterns[2, rows] = observed["season_mean_error"].values[columns]

    scores = dict.fromkeys(_SCORES, np.nan)
    ratings = {"seasonal_cycle": UNRATED, "spatial_pattern": UNRATED}
    if pair := _comparable(cycles, _FEWEST_MONTHS, "seasonal cycle", "months", pool):
        correlation, amplitude = _correlation(*pair), float(pair[0].std() / pair[1].std())
        # A model that is too wet throughout has its bias taken out by the fit.
        if not is_temperature(pool.panel.description) and np.min(pair) >= 0 and pair[0].any():
            amplitude *= pair[1].mean() / pair[0].mean()
        scores |= {"seasonal_cycle_correlation": correlation, "seasonal_cycle_amplitude": amplitude}
        limits = zip(_CYCLE, _AMPLITUDE, strict=True)
        met = [correlation >= least and 1 / most <= amplitude <= most for least, most in limits]
        found = f"correlation {correlation:.2f}, {amplitude:.2f} times the amplitude"
        ratings["seasonal_cycle"] = _rate(met, "seasonal cycle", found, pool)
    if pair := _comparable(patterns, _FEWEST_LOCATIONS, "spatial pattern", "locations", pool):
        scores["spatial_pattern_correlation"] = correlation = _correlation(*pair)
        met, found = [correlation >= least for least in _PATTERN], f"correlation {correlation:.2f}"
        ratings["spatial_pattern"] = _rate(met, "spatial pattern", found, pool)

    variables: Variables = {
        name: ((), score, {"long_name": _SCORES[name], "units": "1"})
        for name, score in scores.items()
    }
    for name, dim, values, what in (
        ("seasonal_cycle", "month", cycles, "mean over the pool"),
        ("spatial_pattern", "location", patterns, "mean over the season"),
    ):
        variables[name] = dim, values[0], {"long_name": what, "units": units}
        about = {"long_name": f"observed {what}", "units": units}
        variables[f"observed_{name}"] = dim, values[1], about
        about = {"long_name": f"rating of the {name.replace('_', ' ')}", "comment": _RULE}
        variables[f"{name}_rating"] = (), ratings[name], about
    return variables


def _shared(ours: Locations, theirs: Locations) -> tuple[Ints, Ints]:
    """Pair locations by label. Two grids number other cells alike, so the places must fit too."""
    column = {name: i for i, name in enumerate(theirs.names)}
    pairs = [(row, column[name]) for row, name in enumerate(ours.names) if name in column]
    if "lat" in ours.columns and "lat" in theirs.columns:

        def is_nearest(row: int, other: int) -> bool:
            distances = theirs.distances({k: ours.columns[k][row] for k in ("lat", "lon")})
            return not (distances < distances[other] / 2).any()

        kept = [pair for pair in pairs if is_nearest(*pair)]
        pairs = kept if len(kept) >= 0.8 * len(pairs) else []
    rows, columns = np.array(pairs, np.int64).reshape(-1, 2).T
    return rows, columns


def _complete(fields: Floats) -> tuple[Bools, Bools]:
    """Mark the months that at least half the locations have, and the locations that have them."""
    present = np.isfinite(fields).all(axis=0)
    months = present.any(axis=1) & (2 * present.sum(axis=1) >= present.shape[1])
    return months, present[months].all(axis=0)


def _cycles(*fields: Floats) -> Floats:
    """Return each field's mean by month, over the same locations in every month."""
    months, places = _complete(stacked := np.stack(fields))
    return np.where(months, mean_of_present(stacked[..., places], axis=2), np.nan)


def _comparable(rows: Floats, fewest: int, what: str, of: str, pool: Pool) -> list[Floats]:
    """`rows` are model, observed and error. Return the first two if comparable, else note why."""
    ours, theirs, errors = rows[:, np.isfinite(rows).all(axis=0)]
    if len(ours) < fewest:
        why = f"it needs {fewest} {of} in common with the observations, and has {len(ours)}"
    elif theirs.std(ddof=1) <= _LEAST_CONTRAST * np.sqrt(np.mean(errors**2)):
        why = f"the observed {of} differ too little to tell from chance"
    else:
        return [ours, theirs]
    pool.record.notes.append(f"The {what} was not evaluated: {why}.")
    return []


def _correlation(ours: Floats, theirs: Floats) -> float:
    return float(np.corrcoef(ours, theirs)[0, 1]) if np.ptp(ours) else 0.0


def _rate(met: list[bool], what: str, found: str, pool: Pool) -> str:
    if any(met):
        return "good" if met[0] else "reasonable"
    counts = getattr(pool.options, "rate_climatology", False)
    pool.record.warn(
        "unlike-climate",
        f"The model's {what} is unlike the observed one ({found}), by this package's own "
        f"thresholds.{'' if counts else ' Set rate_climatology to count that in its rating.'}",
    )
    return "bad"
