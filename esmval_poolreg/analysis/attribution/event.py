"""An event, and how its odds and intensity change with the climate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from esmval_poolreg.analysis.attribution.climates import warn_of_extrapolation
from esmval_poolreg.analysis.pooling.assumptions import check_level, check_persistence
from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.analysis.pooling.return_levels import period_interval
from esmval_poolreg.analysis.record import Variables
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.attribution.comparison import Comparison
from esmval_poolreg.stats.intervals.pooled import PooledFit
from esmval_poolreg.stats.intervals.predictive import LONGEST_PERIOD, as_periods
from esmval_poolreg.stats.intervals.profile import MOST_CLAIMED, profile_intervals
from esmval_poolreg.stats.intervals.surface import NoProfileError
from esmval_poolreg.stats.partial.fit import PartialFit


def interval_method(pool: Pool, options: AttributeOptions) -> str:
    return "posterior" if pool.options.pooling == "partial" else options.interval


@dataclass(frozen=True)
class Event:
    """A value, or else a return period, in the `present` climate (1, covariate).

    A return period means each fit's own level for it: in each bootstrap replicate too, unless the
    level is `held`. `method` names the interval of the changes.
    """

    present: Floats
    value: float | None
    period: float | None
    method: str
    held: bool
    true_zero: bool

    def describe(self, pool: Pool, confidence: float) -> Variables:
        """Return the event's value and return period, as xarray variables."""
        level = self._level(pool)

        def log_period(parameters: Floats) -> Floats:
            chance = pool.gev(self.present, parameters).exceedance(level)
            with np.errstate(divide="ignore"):
                return -np.log(chance[..., 0])

        if self.period is None or self.held:
            periods = np.exp(period_interval(pool, log_period, confidence))
            periods[0] = self.period or periods[0]
        else:
            periods = np.full(3, self.period)
        if np.isinf(periods[0]):
            pool.record.warn(
                "beyond-bound",
                "The event lies beyond the fitted bound even in the present climate. Its ratio is "
                "the limit on approaching that bound. Consider include_event, and check the units.",
            )
        elif periods[0] < 1.01:
            pool.record.warn(
                "doubtful-event",
                "The event happens in nearly every year. Check its value and units.",
            )
        return {
            "event_value": (
                (),
                pool.panel.sign * level,
                {"long_name": "value of the event", "units": pool.panel.units},
            ),
            "return_period": (
                "bound",
                periods,
                {"long_name": "present return period", "units": "year"},
            ),
        }

    def calibrated_periods(self, pool: Pool, warming: float, fine: bool) -> Variables:
        """Return the event's periods in the present and the cooler climate, by mean chance."""
        if (draws := pool.draws(pool.reference, fine)) is None:
            return {}
        climates = self.present - np.outer([0.0, warming], np.eye(1, self.present.shape[1]))
        chances = draws.chances(
            pool.gev(climates, draws.parameters), np.full((2, 1), self._level(pool))
        )
        about = {
            "long_name": "return period of the chance averaged over the parameters' uncertainty",
            "units": "year",
            "comment": f"{LONGEST_PERIOD:,.0f} means: rarer than that",
        }
        return {
            "climate": ("climate", ["present", "cooler"], {"long_name": "climate"}),
            "calibrated_return_period": ("climate", as_periods(chances[:, 0]), about),
        }

    def warming_changes(self, pool: Pool, shift: float, confidence: float) -> Variables:
        """Compare the present with the climate `shift` degrees warmer, from cooler to warmer."""
        other = self.present.copy()
        other[:, 0] += shift
        climates = (other, self.present) if shift < 0 else (self.present, other)
        against = f"a climate {abs(shift):g} K {'cooler' if shift < 0 else 'warmer'}"
        return self.changes(pool, *climates, confidence, against)

    def counterfactual_changes(
        self, pool: Pool, climates: Mapping[str, Floats], confidence: float
    ) -> Variables:
        """Compare the present with each named climate, from that climate to the present."""
        found = [
            self.changes(pool, other, self.present, confidence, f"the counterfactual {name!r}")
            for name, other in climates.items()
        ]
        variables = {
            f"counterfactual_{name}": (
                ("counterfactual", "bound") if dims else "counterfactual",
                [changes[name][1] for changes in found],
                described,
            )
            for name, (dims, _, described) in found[0].items()
            if dims or name == "widening"
        }
        return variables | {
            "counterfactual": ("counterfactual", list(climates), {"long_name": "other climate"})
        }

    def changes(
        self, pool: Pool, before: Floats, after: Floats, confidence: float, against: str
    ) -> Variables:
        """Return the changes from one climate to another, the present and the one `against`."""
        units, comparison = pool.panel.units, self._comparison(pool, before, after)
        warn_of_extrapolation(pool, self.present, "The present climate")
        other = before if after is self.present else after
        warn_of_extrapolation(pool, other, against[0].upper() + against[1:], self.present)
        widening = check_persistence(pool, (after - before)[0], confidence, against)
        if self.period and not any(f.code == "poor-fit" for f in pool.record.findings):
            for message, _ in check_level(pool, np.vstack([before, after]), self.period):
                pool.record.warn("poor-fit", message)
        log_ratio, absolute, relative = self._intervals(pool, comparison, confidence, against).T
        if not self.true_zero or np.isnan(relative[0]):  # nothing to be relative to
            relative = np.full(3, np.nan)
        replicates = pool.fit.replicates[:, pool.reference]
        log_ratios = comparison.quantities(replicates[np.isfinite(replicates[:, 0])])[:, 0]
        if np.isinf(log_ratio[0]):
            pool.record.warn(
                "infinite-ratio",
                f"Against {against}, the probability ratio is "
                f"{'infinite' if log_ratio[0] > 0 else 'zero'}: the event lies beyond the fitted "
                "bound of one climate. "
                + (
                    "Quote the interval's finite end."
                    if np.isfinite(log_ratio).any()
                    else "So it does in every replicate."
                ),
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
            "widening": (
                (),
                widening,
                {"long_name": "factor by which persistence widens the intervals"},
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

    def _level(self, pool: Pool) -> float:
        """Return the event as a value of the maxima (negated minima)."""
        if self.value is not None:
            return pool.panel.sign * self.value
        return float(pool.gev(self.present).return_level(self.period or np.nan)[0])

    def _comparison(self, pool: Pool, cooler: Floats, warmer: Floats) -> Comparison:
        value = self._level(pool) if self.period is None or self.held else None
        return Comparison(
            pool.fit.margins, cooler, warmer, self.present, value, self.period, pool.panel.sign
        )

    def _intervals(
        self, pool: Pool, comparison: Comparison, confidence: float, against: str
    ) -> Floats:
        """Return (bound, quantity) for `Comparison.quantities`."""
        if self.method == "profile" and isinstance(pool.fit, PooledFit):
            try:
                return profile_intervals(
                    pool.fit, comparison, pool.reference, confidence, relative=self.true_zero
                )
            except NoProfileError:
                pool.record.warn(
                    "no-profile",
                    f"The likelihood is too irregular for a profile, so the changes against "
                    f"{against} have BCa bootstrap intervals, which take no account of "
                    "persistence.",
                )
        intervals = pool.interval(comparison.quantities, confidence)
        if isinstance(pool.fit, PartialFit):
            ratio = pool.fit.log_interval(comparison.quantities, confidence)[:, 0]
            intervals[1:, 0] = min(ratio[1], MOST_CLAIMED), max(ratio[2], -MOST_CLAIMED)
        if self.method != "percentile":
            return intervals

        def where_possible(parameters: Floats) -> Floats:
            """As in rwwa, leave out a ratio of 0 / 0, and an impossible event's intensity."""
            cooler, warmer, present = comparison.distributions(parameters)
            event = comparison.level(present)
            either = cooler.exceedance(event) + warmer.exceedance(event)
            chances = np.hstack([either, *[present.exceedance(event)] * 2])
            return np.where(chances > 0, comparison.quantities(parameters), np.nan)

        # If the best fit makes the event impossible, keep the intervals from all replicates.
        possible = pool.interval(where_possible, confidence)
        return np.where(np.isnan(possible).any(axis=0), intervals, possible)
