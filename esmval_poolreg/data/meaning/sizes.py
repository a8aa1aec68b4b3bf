"""The sizes that block values of a known quantity can have, anywhere on Earth."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.meaning.description import A_YEAR, LEAST_RAIN_MM
from esmval_poolreg.data.meaning.known_variables import (
    PRECIPITATION,
    TEMPERATURE,
    known_variable,
    quantity_in,
)
from esmval_poolreg.data.meaning.units import (
    AMOUNT,
    RATE,
    TEMPERATURES,
    conversion,
    days_of_a_value,
)
from esmval_poolreg.errors import InputError
from esmval_poolreg.stats.arrays import Bools, Floats, Ints

_ADVICE = "Check the units, and state the true ones with the option units"
_ANOMALY = re.compile(r"anom|departure|deviation|differen|change|bias|excess|range", re.I)
_NOT_OF_AIR = re.compile(r"skin|soil|ground|surface.temp|index|apparent|\b(skt|tsk|ts|lst)\b", re.I)
#: The units of a quantity's highest value, that value, and the units that are often the true ones.
_CEILINGS = {
    "wind": ("m s-1", 120.0, "km/h"),
    "pressure": ("hPa", 1150.0, "Pa"),
    "humidity": ("%", 150.0, "0.1 %"),
}
_FEWEST_YEARS = 8


class Doubt(NamedTuple):
    marked: Bools
    fault: str
    advice: str


def doubts(values: Floats, members: Ints, described: Description) -> Iterator[Doubt]:
    """Mark the (location, sample) values that their quantity cannot have."""
    quantity, units = described.quantity, described.units
    if quantity == PRECIPITATION:
        yield from _rain(values, members, described)
    elif quantity == TEMPERATURE and units in TEMPERATURES:
        yield from _temperature(values, members, described)
    elif quantity in _CEILINGS and described.blocks.kind != "sum":
        plain, highest, likely = _CEILINGS[quantity]
        if factor := _factor(units, plain):
            advice = f"{_ADVICE}, such as {likely!r}."
            yield Doubt(values * factor > highest, f"too large for {quantity}", advice)


def _factor(units: str, target: str, days: float = 1.0) -> float:
    try:
        return conversion(units, target, days)[0]
    except InputError:
        return 0.0


def _series(values: Floats, members: Ints) -> Iterator[tuple[int, Ints]]:
    """Yield the row and the valid samples of each location and member."""
    for member in np.unique(members):
        for row, valid in enumerate(np.isfinite(values) & (members == member)):
            if valid.any():
                yield row, np.flatnonzero(valid)


def _rain(values: Floats, members: Ints, described: Description) -> Iterator[Doubt]:
    units, statistic = described.units, described.blocks.kind
    days = days_of_a_value(described.blocks, units)
    is_vague = not days or statistic not in ("max", "min", "mean", "sum")
    days = days or 1.0
    depths = values * _factor(units, AMOUNT, days)
    # The world's records are about 1,800 mm in a day, 4,900 in four and 26,500 in a year.
    longest = A_YEAR if is_vague and units != RATE else days
    yield Doubt(
        depths > min(2200.0 * longest**0.6, 30_000.0),
        "too large for precipitation",
        f"{_ADVICE}, such as 'mm/day' for a file that wrongly says 'kg m-2 s-1' or 'm'.",
    )
    if (is_negative := depths < LEAST_RAIN_MM * days).any():
        advice = (
            "If they are anomalies or a balance, say so in the long_name ('precipitation anomaly', "
            f"'precipitation balance') or rename the variable. Otherwise: {_ADVICE.lower()}."
        )
        yield Doubt(is_negative, "negative, which precipitation cannot be", advice)
    if statistic == "min":  # A dry spell may have any small amount.
        return
    # A rate that nothing describes may be a year's mean, which is tiny on the Antarctic plateau.
    least = 0.06 if is_vague and units == RATE else 0.3 * days**0.3
    small = np.zeros(values.shape, bool)
    for row, samples in _series(depths, members):
        small[row, samples] = _too_little_rain(depths[row, samples], least)
    yield Doubt(
        small,
        "too small for precipitation, and too steady for a desert",
        f"{_ADVICE}, such as 'm/day', 'm/s' or 'kg m-2 s-1'.",
    )


def _too_little_rain(depths: Floats, least: float) -> Bools:
    """Find rain that is tiny yet steady, as in wrong units. A desert's varies far more."""
    nothing = np.zeros(len(depths), bool)
    wet = np.sort(depths[depths > 0])
    if len(wet) < max(_FEWEST_YEARS, 0.9 * len(depths)) or wet[0] >= least:
        return nothing
    if np.quantile(wet, 0.75) < least and _is_steady(wet):
        return ~nothing
    # Otherwise, a few runs of years may lie far below a record of ordinary rain.
    gap = int(np.argmax(np.diff(np.log(wet)))) + 1
    low, high = wet[:gap], wet[gap:]
    marked: Bools = (depths > 0) & (depths <= low[-1])
    runs = np.count_nonzero(np.diff(marked.astype(int), prepend=0) == 1)
    is_apart = high[0] > 50.0 * low[-1] and np.median(high) > 20.0 * least
    return marked if is_apart and runs <= 3 and _is_steady(low) and _is_steady(high) else nothing


def _is_steady(depths: Floats) -> bool:
    low, high = np.quantile(depths, [0.1, 0.9])
    return bool(low > 0.2 * high)


def _temperature(values: Floats, members: Ints, described: Description) -> Iterator[Doubt]:
    units, statistic = described.units, described.blocks.kind
    words = f"{described.variable} {described.long_name} {described.meaning}"
    if statistic == "sum" or quantity_in(words) == "index":  # degree days, for example
        return
    factor, offset = conversion(units, "degC")
    celsius = values * factor + offset
    highest = 50.0 if statistic in ("min", "mean") else 68.0
    hot = celsius > (95.0 if _NOT_OF_AIR.search(words) else highest)
    if hot.any():
        typical = np.median(values[hot])
        likely = "degF" if typical < 140 else "K" if typical < 335 else f"0.1 {units}"
        yield Doubt(hot, "too hot for a temperature on Earth", f"{_ADVICE}, such as {likely!r}.")
    # An exact zero is a filled gap, which other checks name.
    cold = (celsius < -100.0) & (values != 0)
    if units == "K" and cold.any() and not (celsius > -100.0).any():
        if _ANOMALY.search(words):
            return
        # Unlabelled anomalies: their means lie near zero, and their extremes on their own side.
        lowest, highest = {"max": (-5, 15), "min": (-15, 5), "mean": (-5, 5)}.get(
            statistic, (-15, 15)
        )
        middles = [np.median(values[row, samples]) for row, samples in _series(values, members)]
        # A winter in °C looks the same, so a name such as tasmax gets no benefit of the doubt.
        is_unnamed = known_variable(described.variable) is None
        if is_unnamed and all(lowest <= middle <= highest for middle in middles):
            return
    advice = f"{_ADVICE}, such as 'degC'. If they are anomalies, say so in the long_name."
    if units != "K":
        advice = f"{_ADVICE}. Was 273.15 subtracted twice, or are they tenths ('0.1 {units}')?"
    yield Doubt(cold, "too cold for a temperature on Earth", advice)
