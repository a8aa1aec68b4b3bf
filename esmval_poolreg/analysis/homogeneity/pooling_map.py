"""Every location in turn as the target, with its neighbours as the candidates."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis import usable_locations as site_checks
from esmval_poolreg.analysis.dask_jobs import run_jobs
from esmval_poolreg.analysis.homogeneity.cell_estimates import estimates, wanted_for
from esmval_poolreg.analysis.homogeneity.select import choose_resamples, warn_of_few_resamples
from esmval_poolreg.analysis.margin_models import build_margins, model_attributes
from esmval_poolreg.analysis.pooling.assumptions import LARGE_WIDENING
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import PlaceError, listing
from esmval_poolreg.options.analysis import PoolingMapOptions
from esmval_poolreg.options.base import MAX_PAIRS
from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.homogeneity.multiplicity import adjust_p_values, is_rejected
from esmval_poolreg.stats.homogeneity.subset_tests import Outcome, Sites, run_tests
from esmval_poolreg.stats.tasks import Resampling

_PAIRS_A_JOB, _TARGETS_A_JOB = 64, 64
# Pairs with p-values below this over the number of replicates, 2.5 % by default, run to the end.
_EXCEEDANCES = 50

_FEW_CELLS = 0.2


def pooling_map(data: Any, options: PoolingMapOptions) -> xr.Dataset:
    panel = Panel.of(data, options)
    record = Record.after(panel.notes, options)
    margins = build_margins(panel, options, record)
    screened = site_checks.screen(panel, margins, options, np.arange(0))
    sites, size = screened.sites, len(screened.rows)
    pairs = panel.locations.take(screened.rows).pairs_within(options.radius, MAX_PAIRS)
    if not len(pairs):
        raise PlaceError(
            f"No two usable locations lie within {options.radius:g}. Raise radius (km)."
        )
    n_neighbours = np.bincount(pairs.ravel(), minlength=size)
    wanted = wanted_for(panel, options, record)
    stop_after = 0 if options.n_resamples else _EXCEEDANCES
    options = replace(
        options,
        n_resamples=choose_resamples(int(n_neighbours.max()), options),
        event_year=options.event_year or int(panel.years.max()),
    )
    resampling = Resampling(
        options.n_resamples or 0, options.seed, threads=1, stop_after=stop_after
    )

    # A pair is tested once, and serves both of its ends.
    jobs = [
        (
            *_localised(sites, chunk, options.bootstrap == "max-stable"),
            options.bootstrap,
            resampling,
        )
        for chunk in _chunks(pairs, _PAIRS_A_JOB)
    ]
    outcomes: list[Outcome] = [
        outcome
        for job in run_jobs(run_tests, jobs, "Pairs" if options.progress else "")
        for outcome in job
    ]
    site_checks.warn_about_tests(sites, outcomes, resampling.n_resamples, record)
    warn_of_few_resamples(
        int(n_neighbours.max()), max(o.n_failed for o in outcomes), options, record
    )
    p_values = np.array([outcome.p_value for outcome in outcomes])
    if untested := int(np.isnan(p_values).sum()):
        record.warn("untested", f"{untested} pairs could not be tested, and were not pooled.")
    pools = _pools(pairs, p_values, size, options)

    cell_jobs = [(*_localised(sites, chunk), wanted) for chunk in _chunks(pools, _TARGETS_A_JOB)]
    found = np.vstack(run_jobs(estimates, cell_jobs, "Cells" if options.progress else ""))
    if "widening" in wanted.columns:
        wide = found[:, 0, list(wanted.columns).index("widening")] > LARGE_WIDENING
        if wide.mean() > _FEW_CELLS:
            names = np.array(sites.names)[wide]
            message = (
                f"High and low years come in runs at {listing(names, 4)}, so the intervals behind "
                f"their dots were made over {LARGE_WIDENING:g} times as wide. See widening."
            )
            record.warn("persistence", message, names)
    variables: dict[str, Any] = {
        prefix + name: (
            "location",
            screened.spread(found[:, i, j]),
            {"long_name": f"{text}, {source}", "units": units or panel.units},
        )
        for i, (prefix, source) in enumerate((("", "pooled"), ("unpooled_", "unpooled")))
        for j, (name, (text, units)) in enumerate(wanted.columns.items())
    }
    counts = {
        "pool_size": ("locations in the pool", list(map(len, pools))),
        "n_neighbours": ("usable neighbours", n_neighbours),
    }
    for name, (text, values) in counts.items():
        variables[name] = "location", screened.spread(np.array(values)), {"long_name": text}
    ends = panel.locations.labels[screened.rows[pairs]]
    variables |= {
        "status": ("location", np.where(screened.problems == "", "target", screened.problems)),
        "pair_first": ("pair", ends[:, 0], {"long_name": "first location of the pair"}),
        "pair_second": ("pair", ends[:, 1], {"long_name": "second location of the pair"}),
        "pair_statistic": (
            "pair",
            [outcome.statistic for outcome in outcomes],
            {"long_name": "Wald statistic"},
        ),
        "pair_p_value": ("pair", p_values, {"long_name": "bootstrap p-value, unadjusted"}),
        "pair_replicates": (
            "pair",
            np.array([outcome.n_replicates for outcome in outcomes], "int32"),
            {"long_name": "replicates behind the p-value"},
        ),
    }
    attributes = record.attributes(
        "pooling map",
        options,
        panel.description,
        **model_attributes(panel, margins, options),
        **site_checks.dependence_attributes(sites, options),
        climate=dict(zip(panel.covariates.names, wanted.climate[0].tolist(), strict=True)),
        stop_after=stop_after,
    )
    return xr.Dataset(variables, panel.locations.coordinates(), attributes)


def _chunks(items: Any, size: int) -> list[Any]:
    return [items[start : start + size] for start in range(0, len(items), size)]


def _localised(
    sites: Sites, subsets: Sequence[Ints], with_process: bool = False
) -> tuple[Sites, list[Ints]]:
    """Return only the sites that a job needs, and its subsets as rows of those."""
    rows = np.unique(np.concatenate(subsets))
    return sites.take(rows, with_process), [np.searchsorted(rows, subset) for subset in subsets]


def _pools(pairs: Ints, p_values: Floats, size: int, options: PoolingMapOptions) -> list[Ints]:
    """Return each target's pool, itself first. Its own neighbours are its family of tests."""
    target, other = np.concatenate([pairs, pairs[:, ::-1]]).T
    order = np.lexsort((other, target))
    cuts = np.searchsorted(target[order], np.arange(1, size))
    pools = []
    for row, entries in enumerate(np.split(order, cuts)):
        adjusted = adjust_p_values(p_values[entries % len(pairs)], options.adjust)
        kept = np.isfinite(adjusted) & ~is_rejected(adjusted, options.significance)
        pools.append(np.append(row, other[entries][kept]))
    return pools
