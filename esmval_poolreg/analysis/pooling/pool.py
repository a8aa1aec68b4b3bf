"""A pool of locations with its fit: what `fit`, `compare` and `attribute` build on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from esmval_poolreg.analysis import usable_locations as site_checks
from esmval_poolreg.analysis.conflicts import of_the_fit, refuse
from esmval_poolreg.analysis.margin_models import (
    build_margins,
    model_attributes,
    parameter_variables,
)
from esmval_poolreg.analysis.pooling.shape_prior import restrained, usual_prior
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.meaning.description import has_true_zero, is_temperature
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import (
    ConflictError,
    FitError,
    LimitError,
    OptionError,
    PositionError,
    TooLittleDataError,
)
from esmval_poolreg.options.analysis import FitOptions
from esmval_poolreg.options.base import DEFAULT_RESAMPLES, MAX_REFITS
from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.dependence.composite import ProcessFit, fit_processes
from esmval_poolreg.stats.distributions.base import Distribution
from esmval_poolreg.stats.intervals.pooled import PooledFit
from esmval_poolreg.stats.intervals.posterior import PosteriorSampler
from esmval_poolreg.stats.intervals.predictive import Draws
from esmval_poolreg.stats.intervals.surface import NoProfileError
from esmval_poolreg.stats.margins.base import Margins
from esmval_poolreg.stats.margins.logarithmic import BuiltInMargins
from esmval_poolreg.stats.partial.fit import PartialFit
from esmval_poolreg.stats.tasks import Resampling, random_stream

BOUNDS = ["estimate", "lower", "upper"]
_FEWEST_YEARS = 10
_FAR_ABOVE = 1.5  # times the best fit's step from the 2-year to the 100-year level


@dataclass(frozen=True)
class Pool:
    """`reference` is the row that results refer to where the locations' margins differ."""

    panel: Panel
    fit: PooledFit | PartialFit
    reference: int
    options: FitOptions
    record: Record
    _draws: dict[tuple[int, bool], Draws | None] = field(
        default_factory=dict, init=False, repr=False
    )

    @classmethod
    def of(cls, panel: Panel, options: FitOptions) -> "Pool":
        """Fit all locations of a panel. If the user named them, each must be usable."""
        record = Record.after(panel.notes, options)
        target = panel.locations.find(options.target or (), "target", record.notes)[:1]
        problems = site_checks.value_problems(panel, options)
        if options.pooling == "partial":
            site_checks.mark_duplicates(panel, problems, target)
        margins = build_margins(panel, options, record)
        prior = usual_prior(panel) if isinstance(options.shape_prior, str) else options.shape_prior
        margins.shape_prior, options = prior, replace(options, shape_prior=prior)
        site_checks.require_usable(panel, problems, target, "target")
        if options.locations is not None or all(problems):
            site_checks.require_usable(panel, problems, np.arange(len(problems)), "location")
        site_checks.warn_about_left_out(panel, problems, record)
        rows = np.flatnonzero(problems == "")
        panel = panel.take(rows)
        reference = int(np.searchsorted(rows, target[0])) if target.size else 0
        if len(panel.years) < _FEWEST_YEARS:
            raise TooLittleDataError(
                f"The data has {len(panel.years)} years, and a fit needs {_FEWEST_YEARS} or more."
            )
        options = replace(options, n_resamples=options.n_resamples or DEFAULT_RESAMPLES)
        if options.pooling == "partial" and len(rows) == 1:
            record.notes.append("A single location has none to borrow from, and was fitted alone.")
            options = replace(options, pooling="full")
        if options.pooling == "full" and (options.n_resamples or 0) * len(rows) > MAX_REFITS:
            raise LimitError(
                f"n_resamples times locations may be at most {MAX_REFITS:,} for intervals. "
                "Use fewer resamples, or larger tiles."
            )
        resampling = Resampling(options.n_resamples or 0, options.seed, options.threads)
        is_plain = options.independent or options.interval != "profile"
        years = None if is_plain else panel.years
        fit: PooledFit | PartialFit = PooledFit(
            margins, panel.x, panel.c, resampling, options.interval == "percentile", years=years
        )
        if options.pooling == "partial":
            fit = _partial_fit(panel, margins, options, resampling, reference, record)
            if prior:  # only for its warning: partial pooling applies the prior itself
                alone = PooledFit(margins, panel.x[[reference]], panel.c, resampling, years=years)
                restrained(alone, record)
        elif prior and isinstance(fit, PooledFit):
            fit = restrained(fit, record)
        pool = cls(panel, fit, reference, options, record)
        pool._check_fit(has_target=bool(target.size))
        return pool

    def attributes(self, result: str, **more: object) -> dict[str, object]:
        described = model_attributes(self.panel, self.fit.margins, self.options)
        reference = self.panel.locations.labels.tolist()[self.reference]
        return self.record.attributes(
            result, self.options, self.panel.description, **described, reference=reference, **more
        )

    def variables(self) -> dict[str, Any]:
        """Return the estimates as xarray variables, and for partial pooling what was borrowed."""
        fit = self.fit
        variables = parameter_variables(
            fit.margins, fit.parameters, fit.standard_errors, self.panel.units
        )
        aic = fit.aic if isinstance(fit, PooledFit) else np.nan
        variables["aic"] = (), aic, {"long_name": "Akaike's criterion; composite for a pool"}
        if self.panel.members.any():
            about = {"long_name": "factor by which the members' likeness widens the intervals"}
            variables["member_widening"] = (), fit.residuals.members[0], about
        if isinstance(fit, PartialFit):
            about = {"long_name": "weight in the target's parameters, on average"}
            variables["weight"] = "location", fit.weights.mean(axis=1), about
            for name, weights, count in zip(
                fit.margins.names, fit.weights.T, fit.effective_locations_by_parameter, strict=True
            ):
                about = {"long_name": f"weight in the target's {name}"}
                variables[f"weight_{name}"] = "location", weights, about
                about = {"long_name": f"effective number of locations for {name}"}
                variables[f"effective_locations_{name}"] = (), count, about
        return variables

    @property
    def has_regional_law(self) -> bool:
        return isinstance(self.fit, PooledFit) and self.fit.margins.family.max_stable

    def require_full(self, wanted: str) -> None:
        if isinstance(self.fit, PartialFit):
            raise ConflictError(
                f"Partial pooling fits the target alone, so it gives no {wanted}. Fit another "
                "target, or use pooling='full'."
            )

    def named(self, values: Floats) -> dict[str, float]:
        """Return the reference's row of (location, parameter) by name."""
        return dict(zip(self.fit.margins.names, values[self.reference].tolist(), strict=True))

    def gev(self, climate: Floats, parameters: Floats | None = None) -> Distribution:
        """Return the distributions of the maxima (negated minima); by default the reference's."""
        parameters = self.fit.parameters[self.reference] if parameters is None else parameters
        gev = self.fit.margins.gev(parameters, climate)
        return type(gev)(*np.broadcast_arrays(*gev, np.empty(len(climate)))[:3])

    def interval(
        self, quantity: Callable[[Floats], Floats], confidence: float, row: int | None = None
    ) -> Floats:
        """Return the estimate and bounds of a function of (sample, parameter)."""
        if self.fit.n_failed > site_checks.MOST_FAILURES * self.fit.resampling.n_resamples:
            self.record.warn(
                "failed-fits",
                f"The fit failed on {self.fit.n_failed} of {self.fit.resampling.n_resamples} "
                "resamples, which were dropped. The intervals may be too narrow.",
            )
        return self.fit.interval(quantity, self.reference if row is None else row, confidence)

    def level_interval(
        self, quantity: Callable[[Floats], Floats], confidence: float, row: int | None = None
    ) -> Floats:
        """As `interval`, but by default from the likelihood: a bootstrap fails on short records."""
        row = self.reference if row is None else row
        is_full = isinstance(self.fit, PooledFit) and self.options.interval == "profile"
        if is_full and (draws := self.draws(row)):
            return draws.interval(quantity, self.fit.parameters[row], confidence)
        return self.interval(quantity, confidence, row)

    def draws(self, row: int, fine: bool = False) -> Draws | None:
        """Return a location's posterior. A user's model has no prior, and so none."""
        if isinstance(self.fit, PartialFit):
            return self.fit.predictive
        if (row, fine) not in self._draws and isinstance(self.fit.margins, BuiltInMargins):
            try:
                self._draws[row, fine] = draws = PosteriorSampler(self.fit, row).draws(fine)
                if fine and self.fit.margins.family.has_shape and not self.options.shape_prior:
                    self._suggest_prior(draws, row)
            except (NoProfileError, np.linalg.LinAlgError):
                self._draws[row, fine] = None
                message = (
                    "The likelihood is too irregular to draw from, so levels have BCa intervals."
                )
                self.record.warn("no-profile", message)
        return self._draws.get((row, fine))

    def with_interval(self, interval: str | None) -> "Pool":
        """Return the same pool, with another kind of interval."""
        interval = FitOptions.create({"interval": interval or self.options.interval}).interval
        if interval == self.options.interval:
            return self
        refuse(*of_the_fit(replace(self.options, interval=interval)))
        assert isinstance(self.fit, PooledFit)
        years = None if self.options.independent or interval != "profile" else self.panel.years
        fit = replace(
            self.fit, percentile=interval == "percentile", years=years, fitted=self.fit.parameters
        )
        return replace(self, fit=fit, options=replace(self.options, interval=interval))

    @cached_property
    def places(self) -> Floats:
        self.require_full("results for the whole region")
        if not self.has_regional_law:
            raise ConflictError(
                "Regional levels and extremal coefficients rest on a max-stable law, which "
                f"{self.fit.margins.family.title} values lack. Fit the region's mean instead."
            )
        if (places := self.panel.locations.plane()) is None:
            raise PositionError(
                "Regional results need to know where the locations are. Give them lat and lon, or "
                "x and y."
            )
        return places

    @cached_property
    def process(self) -> ProcessFit:
        """The best max-stable process, on the margins of the pooled fit (Algorithm 3, step 2)."""
        if not (fits := fit_processes(self.fit.gumbel, self.places)):
            raise TooLittleDataError(
                "A dependence model needs two separate places with years in common."
            )
        return fits[0]

    @cached_property
    def extremal_coefficient(self) -> float:
        if len(self.panel.values) == 1:
            return 1.0
        rng = random_stream(self.options.seed, "extremal coefficient")
        return self.process.law(self.places).extremal_coefficient(rng)

    def _suggest_prior(self, draws: Draws, row: int) -> None:
        climate = self.panel.climate()
        usual, rare = self.gev(climate, self.fit.parameters[row]).return_level(np.array([2, 100]))
        far = np.array([[usual + _FAR_ABOVE * (rare - usual)]])
        if draws.chances(self.gev(climate, draws.parameters), far).item() > 1 / 100:
            self.record.warn(
                "loose-shape",
                "The calibrated 100-year level lies far beyond the best fit's, since this record "
                "hardly fixes the shape. shape_prior='auto', or a mean and a spread, sharpens it.",
            )

    def _check_fit(self, *, has_target: bool) -> None:
        parameters = self.fit.parameters
        if np.isnan(parameters[self.reference]).any():
            raise FitError(
                f"The pooled fit failed: its likelihood has no maximum in these "
                f"{len(self.panel.years)} years. Use more years, or look for outliers, a cap on "
                "the values, or locations that do not belong together."
                f"{site_checks.doubts_on_units(self.panel)}"
            )
        if self.gev(self.panel.c).shape.min() <= site_checks.LEAST_REGULAR_SHAPE:
            self.record.warn(
                "irregular-shape",
                f"The fitted shape is below {site_checks.LEAST_REGULAR_SHAPE}, where standard "
                "errors and intervals do not hold.",
            )
        if not has_target and (parameters != parameters[0]).any():
            self.record.warn(
                "no-target",
                "The locations keep margins of their own, and no target was given: results refer "
                f"to the first location, {self.panel.locations.labels[0]}.",
            )


def _partial_fit(
    panel: Panel,
    margins: Margins,
    options: FitOptions,
    resampling: Resampling,
    target: int,
    record: Record,
) -> PartialFit:
    assert isinstance(margins, BuiltInMargins)
    if not options.target:
        raise OptionError("Partial pooling estimates one location. Name it with the option target.")
    if (places := panel.locations.plane()) is None:
        record.notes.append(
            "Without coordinates, partial pooling treats all locations as equally near."
        )
    # In a stationary model, amounts such as rain differ between places by a factor.
    # Temperatures do not, even in K.
    is_amount = has_true_zero(panel.description, panel.values, vouched=True)
    is_amount &= not is_temperature(panel.description) and bool(np.nanmin(panel.values) > 0)
    ratio = options.model == "scale" or (options.model == "stationary" and is_amount)
    return PartialFit(
        margins,
        bool(ratio) and not margins.family.logarithmic,
        panel.x,
        panel.c,
        resampling,
        target,
        places,
        None if options.independent else panel.years,
    )
