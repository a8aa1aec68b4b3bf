"""An event, and how its odds and intensity change with the climate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.attribution import Change, change


@dataclass(frozen=True)
class Event:
    """A value, or else a return period, in the `present` climate (1, covariate).

    A return period means each fit's own level for it, in each bootstrap replicate too.
    """

    present: Floats
    value: float | None
    period: float | None

    def describe(self, pool: Pool, confidence: float) -> dict[str, Any]:
        """Return the event's value and return period, as xarray variables."""

        def log_period(parameters: Floats) -> Floats:
            chance = pool.gev(self.present, parameters).exceedance(self._level(pool, parameters))
            with np.errstate(divide="ignore"):
                return -np.log(chance[..., 0])

        if self.period is None:
            periods = np.exp(pool.interval(log_period, confidence))
        else:
            periods = np.full(3, self.period)
        if np.isinf(periods[0]):
            pool.record.warn(
                "The event lies beyond the fitted bound even in the present climate. Its ratio is "
                "the limit on approaching that bound. Consider include_event, and check the units."
            )
        elif periods[0] < 1.01:
            pool.record.warn("The event happens in nearly every year. Check its value and units.")
        level = (
            pool.panel.sign * np.ravel(self._level(pool, pool.fit.parameters[pool.reference]))[0]
        )
        return {
            "event_value": (
                (),
                level,
                {"long_name": "value of the event", "units": pool.panel.units},
            ),
            "return_period": (
                "bound",
                periods,
                {"long_name": "present return period", "units": "year"},
            ),
        }

    def changes(self, pool: Pool, shift: float, confidence: float) -> dict[str, Any]:
        """Compare the present with the climate `shift` degrees warmer, from cooler to warmer."""
        sign, units = pool.panel.sign, pool.panel.units

        def quantities(parameters: Floats) -> Floats:
            found = self._change(pool, parameters, shift)
            cooler, warmer = sign * found.cooler_level, sign * found.warmer_level
            with np.errstate(all="ignore"):
                relative = np.where(cooler > 0, 100.0 * (warmer / cooler - 1.0), np.nan)
                return np.concatenate([found.log_ratio, warmer - cooler, relative], axis=-1)

        log_ratio, absolute, relative = pool.interval(quantities, confidence).T
        lacks_zero = is_temperature(pool.panel.description) and units != "K"
        if lacks_zero or np.isnan(relative[0]):  # nothing to be relative to
            relative = np.full(3, np.nan)
        replicates = pool.fit.replicates[:, pool.reference]
        log_ratios = quantities(replicates[np.isfinite(replicates[:, 0])])[:, 0]
        if np.isinf(log_ratio[0]):
            pool.record.warn(
                f"The probability ratio is {'infinite' if log_ratio[0] > 0 else 'zero'}: the event "
                "lies beyond the fitted bound of one climate. "
                + (
                    "Quote the interval's finite end."
                    if np.isfinite(log_ratio).any()
                    else "So it does in every replicate."
                )
            )
        with np.errstate(over="ignore"):
            ratio = np.exp(log_ratio)
        return {
            "probability_ratio": ("bound", ratio, {"long_name": "probability ratio", "units": "1"}),
            "intensity_change": (
                "bound",
                absolute,
                {"long_name": "change in intensity", "units": units},
            ),
            "relative_intensity_change": (
                "bound",
                relative,
                {"long_name": "relative change in intensity", "units": "%"},
            ),
            "n_infinite": (
                (),
                (log_ratios == np.inf).sum(),
                {"long_name": "replicates with an infinite ratio"},
            ),
            "n_zero": (
                (),
                (log_ratios == -np.inf).sum(),
                {"long_name": "replicates with a ratio of zero"},
            ),
        }

    def _level(self, pool: Pool, parameters: Floats) -> Floats | float:
        if self.value is not None:
            return pool.panel.sign * self.value
        return pool.gev(self.present, parameters).return_level(self.period or np.nan)

    def _change(self, pool: Pool, parameters: Floats, shift: float) -> Change:
        shifted = self.present.copy()
        shifted[:, 0] += shift
        present, other = pool.gev(self.present, parameters), pool.gev(shifted, parameters)
        cooler, warmer = (other, present) if shift < 0 else (present, other)
        return change(cooler, warmer, self._level(pool, parameters), present)
