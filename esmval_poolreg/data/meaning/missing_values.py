"""Undeclared fill values, which must never become data."""

from dataclasses import dataclass

import numpy as np

from esmval_poolreg.data.inputs import caution
from esmval_poolreg.data.meaning.units import TEMPERATURES, Quantity
from esmval_poolreg.stats.arrays import Bools

_HUGE = 1e19
_CODES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -32767.0, -32768.0)
# These could be a river's discharge or a height, but are no rain or temperature.
_WEATHER_CODES = (-99.0, -99.9, -99.99, 999.0, 999.9, 9999.0, 9999.9)
_RAIN_MM = (-0.5, 9000.0)  # Interpolation leaves small negative values.
_KELVIN = (100.0, 400.0)


@dataclass(frozen=True)
class Screen:
    """The possible values of a variable, in the units it is stored in."""

    lowest: float
    highest: float
    codes: tuple[float, ...]

    @classmethod
    def of(cls, quantity: Quantity) -> "Screen":
        if quantity.kind == "other":
            return cls(-_HUGE, _HUGE, _CODES)
        if quantity.kind == "temperature":
            scale, zero = TEMPERATURES[quantity.units]
            # Anomalies in kelvin are near zero, so the lower limit is that of degrees Celsius.
            lowest = min((_KELVIN[0] - zero) / scale, _KELVIN[0] - 273.15)
            return cls(lowest, (_KELVIN[1] - zero) / scale, _WEATHER_CODES)
        return cls(_RAIN_MM[0] / quantity.factor, _RAIN_MM[1] / quantity.factor, _WEATHER_CODES)

    def find(self, values: np.ndarray) -> Bools | None:
        """Mark the fill values. Returns None, after two quick passes, if there can be none."""
        if not values.size:
            return None
        low, high = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        codes = [code for code in self.codes if low - 0.01 <= code <= high + 0.01]
        if not (codes or low < self.lowest or high > self.highest):
            return None
        found: Bools = (values < self.lowest) | (values > self.highest)
        for code in codes:
            found |= np.abs(values - code) < 1e-6 * abs(code)
        return found

    def count(self, values: np.ndarray) -> np.ndarray:
        """Count the fill values, in an array with as many axes as the values."""
        found = self.find(values)
        return np.full((1,) * values.ndim, 0 if found is None else found.sum())

    def apply(self, values: np.ndarray, factor: float) -> np.ndarray:
        """Return the values times a factor, with NaN for fill values."""
        if values.dtype.kind != "f":
            values = values.astype(float)
        found = self.find(values)
        if found is not None:
            values = np.where(found, np.nan, values)
        return values if factor == 1.0 else values * factor


def fill_note(count: int) -> list[str]:
    note = f"{count} fill or impossible values were treated as missing. If that surprises you, "
    note += "check the units."
    return [caution(note)] if count else []
