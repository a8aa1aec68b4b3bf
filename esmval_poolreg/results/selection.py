"""The result of `select`."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.pooling.assumptions import check_assumptions
from esmval_poolreg.analysis.pooling.pool import Pool
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.pooling.return_levels import Query
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.errors import InputError, OptionError
from esmval_poolreg.findings.finding import announce, warnings_in
from esmval_poolreg.findings.grouping import grouped
from esmval_poolreg.options.analysis import ClimateOptions, FitOptions, IntervalOptions
from esmval_poolreg.options.checks import Label
from esmval_poolreg.options.signatures import Model, Places, given, takes
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.output.plots.goodness_of_fit import plot_trends
from esmval_poolreg.output.plots.level_differences import plot_differences
from esmval_poolreg.output.plots.selection_map import plot_selection
from esmval_poolreg.output.report_content import ReportContent
from esmval_poolreg.results.base import Restorable
from esmval_poolreg.results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_REFIT_OPTIONS = (
    "model",
    "hypothesis",
    "target",
    "n_resamples",
    "seed",
    "threads",
    "accept",
    "independent",
    "interval",
    "shape_prior",
)
_FIXED = (
    "A selection's data is fixed. For others, use data.poolreg.fit(locations=selection.pooled)."
)


class Selection(Restorable):
    """A pooling region, with each location's test and the data behind it.

    A file cannot hold a `MarginModel`. After `open`, pass yours as ``model`` to what refits.
    """

    _kind = "selection"
    _required = ("location", "statistic", "p_value", "p_adjusted", "pooled", "status", "maxima")

    def __init__(self, dataset: xr.Dataset, model: Any = None) -> None:
        super().__init__(dataset)
        self._region = Region(dataset, model)

    @property
    def pooled(self) -> list[Label]:
        """The labels of the pool, the target included."""
        return self._region.pooled

    @property
    def target(self) -> list[Label]:
        """The labels of the target."""
        return self._region.target

    @takes(FitOptions, only=(*_REFIT_OPTIONS, "pooling"), advice=_FIXED)
    def fit(
        self,
        *,
        model: Model | None = None,
        hypothesis: Literal["equal", "scaling"] | None = None,
        seed: int | None = None,
        n_resamples: int | None = None,
        threads: int | None = None,
        target: Places | None = None,
        pooling: Literal["full", "partial"] | None = None,
        accept: str | Sequence[str] = (),
        independent: bool | None = None,
        interval: Literal["profile", "percentile", "bca"] | None = None,
        shape_prior: Any = None,
    ) -> Fit:
        """Fit the pool to the selection's data. Options that are None are the selection's.

        Partial pooling uses every usable location that the user did not exclude.

        Parameters
        ----------
        model : Literal['scale', 'shift', 'shift-scale', 'stationary'] or MarginModel
            scale (rain), shift (temperature), shift-scale, stationary, or file.py:name. With
            warming, ``'scale'`` (the default) multiplies all values by one factor, and ``'shift'``
            adds one amount. ``'shift-scale'`` also lets the spread change, and ``'stationary'`` has
            no trend.
        hypothesis : Literal['equal', 'scaling'], default 'equal'
            equal distributions, or scaling: equal up to a factor (an offset, for shift models).
        seed : int, default 0
            The seed of the bootstrap.
        n_resamples : int
            Bootstrap replicates. The default is 2,000, or more if many tests need it.
        threads : int
            Threads to use; all cores by default. Results do not change.
        target : Places
            The location that results refer to, under scaling or partial pooling.
        pooling : Literal['full', 'partial'], default 'full'
            full: one fit to the pool, as in the paper. partial: every location informs the target,
            as far as the data bears out.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.
        independent : bool, default False
            Take years and members as independent, which gives shorter intervals.
        interval : Literal['profile', 'percentile', 'bca'], default 'profile'
            The intervals: from the likelihood (profile), or from a percentile or bca bootstrap.
        shape_prior : Any
            A normal prior on the GEV shape: its mean and spread, or auto for the usual one.

        Returns
        -------
        Fit
            The parameters, with methods for return levels and return periods.

        Raises
        ------
        InputError
            An option is invalid, or the pool cannot be fitted.

        See Also
        --------
        PoolregAccessor.fit : The model's equations.

        Examples
        --------
        >>> list(selection.fit().parameters)
        ['mu', 'sigma', 'gamma', 'alpha']
        """
        return Fit(
            check_assumptions(self._region.fit(FitOptions.create(given(locals()))))
        )._announced()

    @takes(
        IntervalOptions,
        ClimateOptions,
        only=(*_REFIT_OPTIONS, "gmst", "year", "confidence"),
        advice=_FIXED,
    )
    def compare(
        self,
        period: float = 100,
        *,
        gmst: float | None = None,
        year: int | None = None,
        confidence: float = 0.95,
        model: Model | None = None,
        hypothesis: Literal["equal", "scaling"] | None = None,
        seed: int | None = None,
        n_resamples: int | None = None,
        threads: int | None = None,
        target: Places | None = None,
        accept: str | Sequence[str] = (),
        independent: bool | None = None,
        interval: Literal["profile", "percentile", "bca"] | None = None,
        shape_prior: Any = None,
    ) -> pd.DataFrame:
        """Set the target's return level from different pools side by side, with intervals.

        The user's ``include`` and ``exclude`` hold for the adjustments' pools. It warns if the
        estimate from partial pooling lies outside the selected pool's interval.

        Parameters
        ----------
        period : float
            The return period in years.
        gmst : float
            The climate to report, by its GMST.
        year : int
            The climate to report, by its year; else the last.
        confidence : float, default 0.95
            The level of the intervals.
        model : Literal['scale', 'shift', 'shift-scale', 'stationary'] or MarginModel
            scale (rain), shift (temperature), shift-scale, stationary, or file.py:name. With
            warming, ``'scale'`` (the default) multiplies all values by one factor, and ``'shift'``
            adds one amount. ``'shift-scale'`` also lets the spread change, and ``'stationary'`` has
            no trend.
        hypothesis : Literal['equal', 'scaling'], default 'equal'
            equal distributions, or scaling: equal up to a factor (an offset, for shift models).
        seed : int, default 0
            The seed of the bootstrap.
        n_resamples : int
            Bootstrap replicates. The default is 2,000, or more if many tests need it.
        threads : int
            Threads to use; all cores by default. Results do not change.
        target : Places
            The location that results refer to, under scaling or partial pooling.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.
        independent : bool, default False
            Take years and members as independent, which gives shorter intervals.
        interval : Literal['profile', 'percentile', 'bca'], default 'profile'
            The intervals: from the likelihood (profile), or from a percentile or bca bootstrap.
        shape_prior : Any
            A normal prior on the GEV shape: its mean and spread, or auto for the usual one.

        Returns
        -------
        DataFrame
            Rows for the target alone, the pool of each adjustment, all usable locations, and (for
            the built-in models) partial pooling.

        Raises
        ------
        InputError
            An option is invalid, or the climate is unknown.

        See Also
        --------
        Fit.return_level : What each row computes.

        References
        ----------
        Zanger et al. (2023), Extremes, doi:10.1007/s10687-023-00480-y, table 2.

        Examples
        --------
        >>> table = selection.compare(n_resamples=99)
        """
        chosen = FitOptions.create(given(locals(), "period", "gmst", "year", "confidence"))
        query = Query(gmst, year, confidence=confidence)
        record = Record(accept=self._region.accept + chosen.accept)
        table = self._region.compare(
            self._region.alternatives(chosen, record), period, query, record
        )
        announce(record.findings)
        return table

    def plot(self, ax: Axes | None = None) -> Axes:
        """Map the adjusted p-values, the target and the pool.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.

        Examples
        --------
        >>> ax = selection.plot()
        """
        return plot_selection(self._dataset, ax)

    def plot_differences(self, ax: Axes | None = None) -> Axes:
        """Plot each location's 100-year level minus the target's, with its 95 % interval.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.

        Examples
        --------
        >>> ax = selection.plot_differences()
        """
        return plot_differences(self._dataset, ax)

    def plot_trends(self, location: Label, ax: Axes | None = None, *, model: Any = None) -> Axes:
        """Plot a location's series with three trends: the target's, its own, and the pair's.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.

        Examples
        --------
        >>> ax = selection.plot_trends("C")
        """
        return plot_trends(self._region.trends(location, model), ax)

    def _report_content(self) -> ReportContent:
        """Make the refits behind a report. They may fail, or add to the findings."""
        content = ReportContent(self._dataset, catalogue.selection_plots(self._dataset))
        record = Record(accept=self._region.accept)
        try:
            pools = self._region.alternatives(FitOptions(), record)
            query = Query(confidence=IntervalOptions.confidence)
            content.comparison = self._region.compare(pools, 100, query, record)
            if isinstance(partial := pools.get("partial"), Pool):
                content.borrowing = catalogue.weight_plots(Fit(partial).to_dataset())
            if isinstance(selected := pools[self._region.rejection.adjust], Pool):
                content.fit = Fit(check_assumptions(selected))._report_content()
                record.notes += warnings_in(selected.record.notes)
            trends = [self._region.trends(label) for label in self._region.least_alike(2)]
            content.trends = catalogue.trend_plots(trends)
        except InputError as error:
            content.problem = f"The pool could not be fitted: {error}"
        content.of_refits = grouped({"In a fit for the diagnostics": record.findings})
        return content


def as_selection(selection: Any) -> Selection:
    """Accept a selection, or the path of a saved one."""
    if isinstance(selection, str | PathLike):
        selection = Selection.open(selection)
    if not isinstance(selection, Selection):
        raise OptionError(f"Expected a Selection or its file, not {type(selection).__name__}.")
    return selection


def region_of(selection: Any) -> Region:
    return as_selection(selection)._region


def optional_region(selection: Any) -> Region | None:
    return None if selection is None else region_of(selection)
