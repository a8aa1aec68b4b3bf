"""Which locations can be tested, and the warnings that tests share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esmval_poolreg.analysis.conflicts import needs_positive_values
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.meaning.description import LEAST_RAIN_MM, is_temperature
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import (
    ConflictError,
    LimitError,
    PositionError,
    TooLittleDataError,
    listing,
)
from esmval_poolreg.findings.finding import Finding
from esmval_poolreg.options.analysis import HomogeneityOptions, ModelOptions
from esmval_poolreg.options.base import MAX_SUBSET
from esmval_poolreg.stats.arrays import Ints
from esmval_poolreg.stats.homogeneity.subset_tests import COPULA, Outcome, Sites
from esmval_poolreg.stats.margins.base import Margins
from esmval_poolreg.stats.margins.families import FAMILIES

MOST_FAILURES = 0.05
LEAST_REGULAR_SHAPE = -0.5
TEST_VARIABLES = {
    "statistic": "Wald statistic",
    "degrees_of_freedom": "degrees of freedom of the statistic",
    "p_value": "bootstrap p-value",
    "p_asymptotic": "chi-squared p-value",
    "n_failed": "replicates that failed and were dropped",
}
#: The statuses of locations that no fit can use. Others only could not be tested.
UNUSABLE = ("no data", "constant", "non-positive values", "duplicate series")
_ADVICE = {
    "no data": "It may lie in the sea, or have too many gaps (min_coverage, min_valid).",
    "too few years": "The option min_years sets how many are needed.",
    "constant": "Its maxima hardly vary.",
    "duplicate series": "It repeats another location's values.",
    "fit failed": "Its likelihood has no maximum; look for outliers or a cap on the values.",
}


@dataclass(frozen=True)
class Screened:
    """The fitted sites, their rows in the panel, and for each row why it is not among them."""

    sites: Sites
    rows: Ints
    problems: np.ndarray

    def positions(self, rows: Ints) -> Ints:
        """Map rows of the panel to rows of the sites."""
        lookup = np.full(len(self.problems), -1)
        lookup[self.rows] = np.arange(len(self.rows))
        return lookup[rows]

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Return the sites' values over all rows of the panel, with NaN elsewhere."""
        result = np.full((len(self.problems), *values.shape[1:]), np.nan)
        result[self.rows] = values
        return result


def value_problems(panel: Panel, options: ModelOptions) -> np.ndarray:
    """Return for each location why its values fit no GEV, or an empty string."""
    problems = np.full(len(panel.values), "", object)
    if needs_positive_values(options):
        problems[(panel.values <= 0).any(axis=1)] = "non-positive values"
    counts = np.isfinite(panel.values).sum(axis=1)
    low, high = np.fmin.reduce(panel.values, axis=1), np.fmax.reduce(panel.values, axis=1)
    problems[(counts > 1) & (high - low <= 1e-12 * np.abs(high))] = "constant"
    problems[counts == 0] = "no data"
    return problems


def mark_duplicates(panel: Panel, problems: np.ndarray, first: Ints) -> None:
    """Of equal series, keep one among the rows `first`, or else the one with the first label."""
    seen = set()
    order = np.argsort(panel.locations.names, kind="stable")
    for row in dict.fromkeys([*first.tolist(), *order.tolist()]):
        series = np.nan_to_num(panel.values[row], nan=np.inf).tobytes()
        if series in seen and not problems[row]:
            problems[row] = "duplicate series"
        seen.add(series)


def screen(
    panel: Panel,
    margins: Margins,
    options: HomogeneityOptions,
    required: Ints,
    role: str = "target",
) -> Screened:
    """Fit each usable location. It is an error if a `required` one is not usable."""
    problems = value_problems(panel, options)
    short = np.isfinite(panel.values).sum(axis=1) < options.min_years
    problems[short & (problems == "")] = "too few years"
    # Ordered by label, so that the order of the input changes nothing.
    order = np.argsort(panel.locations.names, kind="stable")
    mark_duplicates(panel, problems, required)
    require_usable(panel, problems, required, role)
    rows = order[problems[order] == ""]
    if not rows.size:
        require_usable(panel, problems, order, "location")
    fits = margins.fit(panel.x[rows], panel.c)
    fitted = np.isfinite(fits.parameters).all(axis=1)
    problems[rows[~fitted]] = "fit failed"
    require_usable(panel, problems, required, role)
    rows, locations = rows[fitted], panel.locations.take(rows[fitted])
    needs_process = options.bootstrap == "max-stable" and margins.family.max_stable
    coordinates = locations.plane() if needs_process else None
    if needs_process and coordinates is None and len(rows) > 1:
        raise PositionError(
            "The max-stable bootstrap needs to know where the locations are. Give them lat and "
            "lon, or x and y (for a table: a table of locations), or use bootstrap='bivariate'."
        )
    kept = fits.take(np.flatnonzero(fitted))
    sites = Sites(margins, panel.x[rows], panel.c, kept, locations.names, coordinates)
    return Screened(sites, rows, problems)


def require_usable(panel: Panel, problems: np.ndarray, rows: Ints, role: str) -> None:
    for row in rows:
        if problem := problems[row]:
            years = np.isfinite(panel.values[row]).sum()
            advice = _ADVICE.get(problem) or _advice_on_sign(panel, row)
            raise TooLittleDataError(
                f"The {role} {panel.locations.labels[row]} cannot be used: {problem} (it has "
                f"{years} years). {advice} Choose another {role}, or mend the data."
                + doubts_on_units(panel)
            )


def doubts_on_units(panel: Panel) -> str:
    """Return any warning of doubtful units, to add to an error that those units may have caused."""
    found = (note for note in panel.notes if isinstance(note, Finding))
    return "".join(f" {note}" for note in found if note.code == "doubtful-units")


def _years_not_positive(panel: Panel, row: int) -> str:
    return listing(np.unique(panel.years[panel.values[row] <= 0]))


def _advice_on_sign(panel: Panel, row: int) -> str:
    values, years = panel.values[row], _years_not_positive(panel, row)
    if is_temperature(panel.description) or (values < LEAST_RAIN_MM).any():
        return (
            f"This model needs positive data, which it lacks in {years}. For temperature, "
            "anomalies or an index, use model='shift'."
        )
    found = "zero or just below" if (values < 0).any() else "zero"
    return (
        f"It is {found} in {years}, and this model needs positive data. If that is a gap stored "
        "as zero, make it missing. If it was truly dry, take a longer season or window, or a "
        "larger area."
    )


def warn_about_left_out(panel: Panel, problems: np.ndarray, record: Record) -> None:
    for problem in sorted(set(problems) - {""}):
        labels = panel.locations.labels[problems == problem]
        named = list(labels)
        if problem == "non-positive values":
            rows = np.flatnonzero(problems == problem).tolist()
            years = [_years_not_positive(panel, row) for row in rows]
            named = [f"{label} (in {when})" for label, when in zip(labels, years, strict=True)]
        record.warn("location-left-out", f"Left out ({problem}): {listing(named)}.", labels)


def largest_subset(n_years: int) -> int:
    """Return the most locations in a joint test, which needs over 3 years for each of them.

    With fewer, the covariance of their scores, 3 for each location, cannot be inverted.
    """
    return min(MAX_SUBSET, (n_years - 1) // 3)


def check_subset_size(size: int, n_years: int, options: HomogeneityOptions) -> None:
    """Refuse a joint test that the bootstrap or the record cannot carry."""
    if size <= 2:
        return
    if options.bootstrap == "bivariate" and FAMILIES[options.distribution].max_stable:
        raise ConflictError(
            f"The bivariate bootstrap tests pairs, but this tests {size} locations at once. "
            "Use bootstrap='max-stable'."
        )
    if size > (largest := largest_subset(n_years)):
        raise LimitError(
            f"A joint test of {size} locations has no invertible covariance: {n_years} years carry "
            f"at most {largest} (3 years a location, and never over {MAX_SUBSET}). Use larger "
            "tiles or a smaller box, or test pairs with select."
        )


def irregular_shapes(sites: Sites) -> np.ndarray:
    shapes = sites.margins.gev(sites.fits.parameters, sites.covariates).shape
    return np.asarray(shapes.min(axis=-1) <= LEAST_REGULAR_SHAPE)


def warn_about_tests(
    sites: Sites, outcomes: Sequence[Outcome], n_resamples: int, record: Record
) -> None:
    if (irregular := irregular_shapes(sites)).any():
        record.warn(
            "irregular-shape",
            f"The fitted shape is below {LEAST_REGULAR_SHAPE} at "
            f"{listing(np.array(sites.names)[irregular])}. The theory of the test does not hold "
            "there; look at these series.",
            np.array(sites.names)[irregular],
        )
    worst = max((outcome.n_failed for outcome in outcomes), default=0) / n_resamples
    if worst > MOST_FAILURES:
        record.warn(
            "failed-fits",
            f"Up to {worst:.0%} of a test's replicates failed and were dropped (see n_failed), so "
            "its p-value is uncertain. The usual causes are short records and very negative "
            "shapes.",
        )


def dependence_attributes(sites: Sites, options: HomogeneityOptions) -> dict[str, object]:
    """Describe the bootstrap's dependence model."""
    if not sites.margins.family.max_stable:
        return {"dependence_model": COPULA}
    if options.bootstrap == "bivariate" or not sites.processes:
        return {"dependence_model": "bivariate"}
    best = sites.processes[0]
    return {
        "dependence_model": best.process.name,
        "dependence_parameters": best.parameters,
        "dependence_clic": {fit.process.name: fit.clic for fit in sites.processes},
    }
