"""The selection of a pooling region."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis import usable_locations as site_checks
from esmval_poolreg.analysis.homogeneity.advice import better_method
from esmval_poolreg.analysis.homogeneity.hypotheses import Family, nested_regions, pairs_with_target
from esmval_poolreg.analysis.margin_models import (
    build_margins,
    model_attributes,
    parameter_variables,
)
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.analysis.usable_locations import Screened
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import ConflictError, OptionError, listing
from esmval_poolreg.options.analysis import RejectionOptions, SelectOptions
from esmval_poolreg.options.base import DEFAULT_RESAMPLES, MAX_RESAMPLES
from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.homogeneity.differences import level_differences
from esmval_poolreg.stats.homogeneity.multiplicity import (
    adjust_p_values,
    is_rejected,
    resamples_needed,
)
from esmval_poolreg.stats.homogeneity.subset_tests import Outcome, run_tests
from esmval_poolreg.stats.homogeneity.wald import standard_errors
from esmval_poolreg.stats.tasks import Resampling

POOLED_STATUSES = ("target", "pooled", "included")
_PERIOD, _CONFIDENCE = 100, 0.95
_LONG_NAMES = {
    **site_checks.TEST_VARIABLES,
    "p_adjusted": "bootstrap p-value, adjusted for multiple tests",
    "dependence": "dependence model of the bootstrap",
    "step": "step of the nested sequence at which the location joins",
    "pooled": "whether the location is in the pool",
    "status": "why the location is or is not in the pool",
    "n_years": "blocks with a value",
    "irregular_shape": "whether the fitted shape is below -0.5",
}


def select(data: Any, options: SelectOptions) -> xr.Dataset:
    """Test each location against the target, and pool those that are not rejected."""
    if options.locations is not None:
        candidates = options.locations + options.target + options.include + options.exclude
        panel = Panel.of(data, replace(options, locations=candidates))
    else:
        panel = Panel.of(data, options)
    record = Record.after(panel.notes, options)
    target, include, exclude = _named_rows(panel, options, record)
    site_checks.check_subset_size(len(target) + 1, len(panel.years), options)
    margins = build_margins(panel, options, record)
    site_checks.require_usable(
        panel, site_checks.value_problems(panel, options), include, "include"
    )
    screened = site_checks.screen(panel, margins, options, target)

    if options.nested is None:
        family = pairs_with_target(screened, target)
    else:
        family = nested_regions(panel, screened, target, exclude, options, record)
    n_resamples = choose_resamples(len(family.subsets), options)
    resampling = Resampling(n_resamples, options.seed, options.threads, options.progress)
    subsets = [screened.positions(rows) for rows in family.subsets]
    outcomes = run_tests(screened.sites, subsets, options.bootstrap, resampling)
    site_checks.warn_about_tests(screened.sites, outcomes, n_resamples, record)

    adjusted = adjust_p_values([outcome.p_value for outcome in outcomes], options.adjust)
    columns = _test_columns(family, outcomes, adjusted)
    status = family.statuses(outcomes, is_rejected(adjusted, options.significance))
    status[include], status[exclude], status[target] = "included", "excluded", "target"
    columns |= {"status": status, "pooled": np.isin(status, POOLED_STATUSES)}
    options = replace(options, n_resamples=n_resamples)
    _warn_about_decisions(panel, columns, options, record)
    if options.nested is None and isinstance(options.model, str):
        record.notes += better_method(panel, screened, family, status, options)

    attributes = record.attributes(
        "selection",
        options,
        panel.description,
        **model_attributes(panel, margins, options),
        **site_checks.dependence_attributes(screened.sites, options),
        n_hypotheses=int(np.isfinite(adjusted).sum()),
    )
    return _dataset(panel, screened, int(target[0]), columns, attributes)


def choose_resamples(n_hypotheses: int, options: RejectionOptions) -> int:
    """Return the user's number, or a default with twice the replicates that one rejection needs."""
    needed = resamples_needed(n_hypotheses, options.adjust, options.significance)
    return options.n_resamples or min(max(DEFAULT_RESAMPLES, 2 * needed), MAX_RESAMPLES)


def warn_of_few_resamples(
    n_tests: int, n_failed: int, options: RejectionOptions, record: Record
) -> None:
    needed = resamples_needed(n_tests, options.adjust, options.significance)
    if (valid := (options.n_resamples or 0) - n_failed) < needed:
        record.warn(
            "few-resamples",
            f"{valid} valid replicates are too few for {n_tests} tests: a lone outlier cannot "
            f"be rejected with fewer than {needed}. Raise n_resamples, or leave it unset.",
        )


def _named_rows(panel: Panel, options: SelectOptions, record: Record) -> tuple[Ints, Ints, Ints]:
    find = panel.locations.find
    target = find(options.target, "target", record.notes)
    include = find(options.include, "include", record.notes)
    exclude = find(options.exclude, "exclude", record.notes)
    if not target.size:
        raise OptionError("target is empty. Give a label or a point.")
    if (both := np.intersect1d(exclude, np.append(target, include))).size:
        raise ConflictError(
            f"{listing(panel.locations.labels[both])} is excluded, but also the target or "
            "included. Name it only once."
        )
    return target, include, exclude


def _test_columns(
    family: Family, outcomes: Sequence[Outcome], adjusted: Floats
) -> dict[str, np.ndarray]:
    blanks: dict[str, Any] = dict.fromkeys(("statistic", "p_value", "p_asymptotic"), np.nan)
    blanks |= {"degrees_of_freedom": 0, "n_failed": 0, "dependence": ""}
    columns = {
        name: family.by_location([getattr(outcome, name) for outcome in outcomes], blank)
        for name, blank in blanks.items()
    }
    columns["p_adjusted"] = family.by_location(adjusted, np.nan)
    if family.nested:
        columns["step"] = family.by_location(np.arange(len(outcomes)) + 1, 0)
    return columns


def _warn_about_decisions(
    panel: Panel, columns: dict[str, np.ndarray], options: SelectOptions, record: Record
) -> None:
    labels, tested = panel.locations.labels, np.isfinite(columns["p_value"])
    if not tested.any():
        record.warn(
            "untested", "No location could be tested against the target; see each one's status."
        )
        return
    warn_of_few_resamples(
        int(tested.sum()), int(columns["n_failed"][tested].max()), options, record
    )
    overruled = is_rejected(columns["p_adjusted"], options.significance) & columns["pooled"]
    if overruled.any():
        record.notes.append(f"Included although their tests reject: {listing(labels[overruled])}.")


def _dataset(
    panel: Panel,
    screened: Screened,
    target: int,
    columns: dict[str, np.ndarray],
    attributes: dict[str, Any],
) -> xr.Dataset:
    sites = screened.sites
    columns["n_years"] = np.isfinite(panel.values).sum(axis=1)
    columns["irregular_shape"] = screened.spread(site_checks.irregular_shapes(sites)) == 1
    variables: dict[str, Any] = {
        name: ("location", columns[name], {"long_name": text})
        for name, text in _LONG_NAMES.items()
        if name in columns
    }
    errors = standard_errors(sites.margins, sites.x, sites.covariates, sites.fits)
    estimates = screened.spread(sites.fits.parameters)
    variables |= parameter_variables(sites.margins, estimates, screened.spread(errors), panel.units)
    variables |= _level_variables(panel, screened, target, errors)
    return xr.Dataset(variables | panel.variables(), panel.locations.coordinates(), attributes)


def _level_variables(
    panel: Panel, screened: Screened, target: int, errors: Floats
) -> dict[str, Any]:
    """Return how far each return level is from the target's, which a p-value does not show."""
    sites, climate = screened.sites, panel.climate()
    position = int(screened.positions(np.array([target]))[0])
    rows = level_differences(sites, errors, position, climate, _PERIOD, _CONFIDENCE)
    rows = screened.spread(rows if panel.sign > 0 else -rows[:, [0, 2, 1]])
    rows[target] = np.nan
    level = sites.margins.gev(sites.fits.parameters[position], climate).return_level(_PERIOD)[0]
    common = {"units": panel.units, "year": int(panel.years.max()), "period": _PERIOD}
    texts = {
        "level_difference": "return level minus the target's",
        "level_difference_lower": f"lower bound of its {_CONFIDENCE:.0%} interval",
        "level_difference_upper": f"upper bound of its {_CONFIDENCE:.0%} interval",
    }
    variables: dict[str, Any] = {
        name: ("location", values, {"long_name": text} | common)
        for (name, text), values in zip(texts.items(), rows.T, strict=True)
    }
    described = {"long_name": "return level of the target alone"} | common
    return variables | {"level_of_target": ((), panel.sign * level, described)}
