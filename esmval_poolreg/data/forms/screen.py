"""Which values of a variable are possible."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from esmval_poolreg.data.forms.invalid import is_invalid
from esmval_poolreg.stats.arrays import Bools

HUGE = 1e19
#: No quantity takes these values.
CODES = (-999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -32767.0, -32768.0)
#: Whether these can be true values depends on the quantity and its units.
SUSPECTS = (
    -99.99,
    -99.9,
    -99.0,
    99.0,
    99.9,
    99.99,
    999.0,
    999.9,
    999.99,
    9999.0,
    9999.9,
    99999.0,
    32767.0,
)
# Up to this size, repeats are judged on all values at once; beyond it, chunk by chunk.
_JUDGED_WHOLE_BYTES = 2**27
_NEIGHBOURHOOD, _CHANCE = 0.1, 0.005
# Typing errors are few. So many different values, or this share of a series, are real data.
_SEVERAL, _MANY, _LARGE_SHARE = 3, 12, 0.05
# A few values that each come many times are codes. Rounded anomalies would be a larger share.
_CODED_SHARE = 0.25


@dataclass(frozen=True)
class Screen:
    """The possible values of a variable, in the units it is stored in.

    `suspects` are common missing-value codes that could also be true values. They count as missing
    if they repeat as codes do or, where the possible range is unknown (`open_range`), if they lie
    far from all other values.

    Values beyond the quantity's `bounds` count as missing only if they are rare. If the quantity is
    only `presumed`, they must also be one repeated value, as a code is.
    """

    lowest: float = -HUGE
    highest: float = HUGE
    codes: tuple[float, ...] = CODES
    suspects: tuple[float, ...] = ()
    open_range: bool = False
    bounds: tuple[float, float] | None = None
    presumed: bool = False

    def within(self, lowest: float, highest: float) -> "Screen":
        return replace(self, lowest=max(self.lowest, lowest), highest=min(self.highest, highest))

    def gathered(self, lazy: Any) -> Any:
        """Rechunk a Dask array so that its chunks do not change which values count as codes."""
        is_open = self.suspects or self.bounds
        return lazy.rechunk(-1) if is_open and lazy.nbytes <= _JUDGED_WHOLE_BYTES else lazy

    def settled(self, values: np.ndarray) -> "Screen":
        """Decide from values over (step, ...) which bounds apply and which suspects are codes."""
        if self.bounds and values.size:
            return self._with_bounds(np.atleast_1d(values), *self.bounds).settled(values)
        if not self.suspects:
            return self
        least = 0.999 * min(map(abs, self.suspects))
        large = values[(values >= least) | (values <= -least)]
        present = tuple(code for code in self.suspects if _equal(large, code).any())
        certain = replace(self, suspects=())
        if not present:
            return certain
        usual = replace(certain, codes=self.codes + present).apply(values)
        usual = usual[np.isfinite(usual)]
        found = [c for c in present if self._is_code(c, int(_equal(large, c).sum()), usual)]
        return replace(certain, codes=(*self.codes, *found))

    def find(self, values: np.ndarray) -> Bools | None:
        """Mark the missing values. Returns None, after two quick passes, if there can be none."""
        if not values.size:
            return None
        low, high, invalid = values.min(), np.fmax.reduce(values, axis=None), None
        if np.isnan(low):
            low, invalid = np.fmin.reduce(values, axis=None), is_invalid(values)
        screen = self.settled(values)
        codes = [code for code in screen.codes if low - 0.01 <= code <= high + 0.01]
        if not (codes or low < screen.lowest or high > screen.highest):
            return invalid if invalid is not None and invalid.any() else None
        found: Bools = (values < screen.lowest) | (values > screen.highest)
        if invalid is not None:
            found |= invalid
        for code in codes:
            found |= _equal(values, code)
        return found

    def count(self, values: np.ndarray) -> np.ndarray:
        """Count the missing values, in an array with as many axes as the values."""
        found = self.find(values)
        return np.full((1,) * values.ndim, 0 if found is None else found.sum())

    def apply(self, values: np.ndarray, factor: float = 1.0) -> np.ndarray:
        """Return the values times a factor, with NaN for the missing ones."""
        if values.dtype.kind != "f":
            values = values.astype(float)
        found = self.find(values)
        if found is not None:
            values = np.where(found, np.nan, values)
        return values if factor == 1.0 else values * factor

    def _with_bounds(self, values: np.ndarray, low: float, high: float) -> "Screen":
        """Apply each bound, unless so many values pass it that anomalies or units explain it."""
        screen = replace(self, bounds=None)
        if not (
            np.fmin.reduce(values, axis=None) < low or np.fmax.reduce(values, axis=None) > high
        ):
            return screen.within(low, high)
        usual = replace(screen, suspects=()).apply(values)
        lengths = np.isfinite(usual).sum(axis=0)
        if not self._are_rare(usual, usual < low, lengths):
            low, true = -HUGE, tuple(code for code in SUSPECTS if code < 0)
            codes = tuple(code for code in self.codes if code not in true)
            screen = replace(screen, codes=codes, suspects=self.suspects + true)
        above = usual > high
        if len(np.unique(usual[above])) >= _MANY or not self._are_rare(usual, above, lengths):
            high = HUGE
        return screen.within(low, high)

    def _are_rare(self, values: np.ndarray, beyond: Bools, lengths: np.ndarray) -> bool:
        distinct, counts = len(np.unique(values[beyond])), beyond.sum(axis=0)
        if self.presumed:
            return distinct == 0 or (distinct == 1 and int(counts.sum()) >= _SEVERAL)
        if distinct < _MANY and _MANY * distinct <= counts.sum() < _CODED_SHARE * lengths.sum():
            return True
        is_large_share = (counts >= _SEVERAL) & (counts > _LARGE_SHARE * lengths)
        return distinct < _SEVERAL or not is_large_share.any()

    def _is_code(self, code: float, count: int, usual: np.ndarray) -> bool:
        """Return whether a suspect is a missing-value code rather than a measurement.

        A true value is about as frequent as its neighbours, give or take Poisson noise.
        """
        from scipy.special import gammainc

        distinct = np.unique(usual[:: 1 + usual.size // 200_000])
        if len(distinct) < 2:
            return count > 1 and not len(distinct)
        if self.open_range and np.abs(usual - code).min() > 2.0 * np.ptp(usual):
            return True
        reach, resolution = _NEIGHBOURHOOD * abs(code), np.median(np.diff(distinct))
        neighbours = usual[np.abs(usual - code) <= reach]
        expected = (len(neighbours) + 1) * min(resolution / (2.0 * reach), 1.0)
        # Observers favour round numbers, so the most frequent neighbour sets the bar.
        if (most := np.unique(neighbours, return_counts=True)[1].max(initial=0)) > 1:
            expected = max(expected, most)
        return count > max(1.0, 3.0 * expected) and gammainc(count, expected) < _CHANCE


def _equal(values: np.ndarray, code: float) -> Bools:
    return np.abs(values - code) < 1e-6 * abs(code)
