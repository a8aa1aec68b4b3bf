"""Whether a series can be global mean temperature in K, and whether it is smoothed already."""

import re

import numpy as np
import xarray as xr

from esmval_poolreg.data.covariates.doubtful_years import is_pseudo, without_provisional
from esmval_poolreg.data.forms.notes import NOTE_ATTRIBUTES, notes_attribute, notes_of
from esmval_poolreg.data.meaning.own_record import CHECKED_RANGE
from esmval_poolreg.findings.finding import Finding, as_finding, warning
from esmval_poolreg.stats.arrays import Floats, Ints

#: No anomaly is this large, and no absolute global mean in K, degC or degF is this small.
LARGEST_ANOMALY = 10.0
#: Words that may speak of smoothing. The numbers must bear them out.
SMOOTHING_WORDS = re.compile(
    r"(?<!un)(?<!not )(?<!no.)(?<!no)(?<!without )smooth|lowess|loess|filter|runmean|rolling"
    r"|(moving|running).?(av|mean)|\b(\d+|four|five|ten).?(yr|year)s?.(mean|av)"
)
_IMPLAUSIBLE = "implausible-gmst"
# In K. Observations span 1.8 since 1850, with steps of 0.12; the limits leave room for any model.
_OBSERVED_YEARS, _WIDEST_OBSERVED, _WIDEST, _NARROWEST = (1850, 2025), 2.8, 20.0, 0.03
_LARGEST_STEP, _LARGEST_USUAL_STEP = 1.5, 0.3
# The root mean square of second differences is about 0.17 K, and 0.04 K after a 4-year mean.
_LEAST_RAW_ROUGHNESS = 0.07
_FEWEST_YEARS = 15


def roughness(series: xr.DataArray) -> float:
    """Return the root mean square of second differences. NaN for a short or straight series."""
    years, values = _real_years(series)
    bends = np.diff(values, 2)[:, years[2:] - years[:-2] == 2]
    if np.isfinite(bends).sum() < _FEWEST_YEARS:
        return np.nan
    line = np.interp(years, years[[0, -1]], values[0, [0, -1]])
    if (np.abs(values[0] - line) < 0.011).all():
        return np.nan
    return float(np.sqrt(np.nanmean(bends**2)))


def looks_smoothed(series: xr.DataArray) -> bool:
    return roughness(series) < _LEAST_RAW_ROUGHNESS


def looks_raw(series: xr.DataArray) -> bool:
    return roughness(series) >= _LEAST_RAW_ROUGHNESS


def with_verdict(series: xr.DataArray, *, is_warming: bool) -> xr.DataArray:
    """Add a warning if the warming covariate cannot be GMST in K.

    If the values were checked before smoothing and still have the same range, that check stands.
    """
    if is_warming and series.attrs.get(CHECKED_RANGE) == _range(series):
        return series
    kept = [
        finding for finding in map(as_finding, notes_of(series)) if finding.code != _IMPLAUSIBLE
    ]
    if not is_warming:  # A seasonal index can be final long before its year ends.
        kept = without_provisional(kept)
    result = series.copy(deep=False)
    result.attrs = {k: v for k, v in series.attrs.items() if k not in NOTE_ATTRIBUTES}
    return result.assign_attrs(notes_attribute(kept + (verdict(series) if is_warming else [])))


def as_checked(series: xr.DataArray) -> xr.DataArray:
    return series.assign_attrs({CHECKED_RANGE: _range(series)})


def verdict(series: xr.DataArray) -> list[Finding]:
    """Return a warning if the range, the steps or the level rule out GMST in K."""
    if not (reason := _fault(*_real_years(series))):
        return []
    message = (
        f"This is no global mean temperature in K: {reason}. Check the column and its units: "
        "divide hundredths by 100, and Fahrenheit by 1.8. If you mean another measure, warming and "
        "trends are in its units."
    )
    return [warning(_IMPLAUSIBLE, message)]


def _fault(years: Ints, values: Floats) -> str | None:
    if not np.isfinite(values).any():
        return None
    observed = (years >= _OBSERVED_YEARS[0]) & (years <= _OBSERVED_YEARS[1])
    for part, widest in ((values, _WIDEST), (np.where(observed, values, np.nan), _WIDEST_OBSERVED)):
        if np.isfinite(part).any():
            low, high = np.nanargmin(part), np.nanargmax(part)
            span = part.flat[high] - part.flat[low]
            if span > widest or (part is values and len(years) >= 30 and 0 < span < _NARROWEST):
                return (
                    f"it runs from {part.flat[low]:.4g} in {years[low % len(years)]} to "
                    f"{part.flat[high]:.4g} in {years[high % len(years)]}"
                )
    steps = np.where(np.diff(years) == 1, np.abs(np.diff(values)), np.nan)
    if np.isfinite(steps).any():
        usual, at = np.sqrt(np.nanmean(steps**2)), np.nanargmax(steps)
        many = np.isfinite(steps).sum() >= _FEWEST_YEARS
        if steps.flat[at] > _LARGEST_STEP or (many and usual > _LARGEST_USUAL_STEP):
            return (
                f"it moves by about {usual:.2g} from year to year, and by {steps.flat[at]:.2g} in "
                f"{years[at % steps.shape[1] + 1]}, where the globe moves by about 0.1 K"
            )
    level = np.nanmedian(values)
    if abs(level) > LARGEST_ANOMALY and not (10 < level < 30 or 280 < level < 303):
        return f"it lies near {level:.4g}, and the globe near 14 degC or 287 K"
    return None


def _real_years(series: xr.DataArray) -> tuple[Ints, Floats]:
    """Return the years, and values over (member, year)."""
    years, values = series["year"].values, np.atleast_2d(series.values)
    real = ~is_pseudo(years) & np.isfinite(values).any(axis=0)
    return years[real], values[:, real]


def _range(series: xr.DataArray) -> float:
    return float(np.fmax.reduce(series.values, None) - np.fmin.reduce(series.values, None))
