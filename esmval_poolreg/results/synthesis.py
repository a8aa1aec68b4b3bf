"""The result of `synthesize`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.attribution.admission import Roster
from esmval_poolreg.analysis.attribution.synthesis import synthesize
from esmval_poolreg.analysis.attribution.synthesis_inputs import as_result, is_one_result
from esmval_poolreg.data.reading.files import is_table
from esmval_poolreg.data.reading.gridded.opening import readable_file
from esmval_poolreg.data.reading.paths import matches
from esmval_poolreg.data.reading.tables.results import read_result_table, results_in
from esmval_poolreg.data.storage.netcdf import global_attributes
from esmval_poolreg.findings.finding import Note
from esmval_poolreg.options.analysis import CombineOptions
from esmval_poolreg.options.data import TableFormat
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.output.plots.synthesis_bars import plot_synthesis
from esmval_poolreg.output.report import Page, compose
from esmval_poolreg.output.report_content import ReportContent
from esmval_poolreg.output.tables import variant_table
from esmval_poolreg.output.text.statements import full_statement
from esmval_poolreg.results.attribution import Attribution
from esmval_poolreg.results.base import Restorable, load_part, load_result, save_with_parts
from esmval_poolreg.results.ensemble import Ensemble
from esmval_poolreg.results.selection import Selection

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Synthesis(Restorable):
    """Observations and models combined.

    `to_dataset` has each quantity over ``source`` and ``bound``. The sources are the datasets,
    then "Observations", "Models" and "Synthesis".
    """

    _kind = "synthesis"
    _required = ("source", "group", "used")

    def __init__(
        self,
        dataset: xr.Dataset,
        results: Mapping[str, xr.Dataset] | None = None,
        selection: Selection | None = None,
    ) -> None:
        super().__init__(dataset)
        self._results = {name: Attribution(result) for name, result in (results or {}).items()}
        self._selection = selection

    @property
    def results(self) -> dict[str, Attribution]:
        """Each dataset's result in a study of `attribute`, the reference first."""
        return dict(self._results)

    @property
    def variants(self) -> pd.DataFrame:
        """A row for each combination of `vary`: its options, event, totals, models and warnings."""
        return variant_table(self._dataset)

    @property
    def return_period_of_any(self) -> float:
        """How often a year is as rare as the rarest definition in `vary`, under any of them."""
        settings = self._dataset.attrs
        return float(
            settings.get("return_period_of_any", settings.get("event_return_period", "nan"))
        )

    def to_netcdf(self, path: str | PathLike[str]) -> None:
        """Save it as CF NetCDF, with `results` and the selection as groups, and return nothing.

        Examples
        --------
        >>> poolreg.synthesize([attribution], []).to_netcdf("synthesis.nc")
        """
        if not self._results:
            return super().to_netcdf(path)
        parts = {f"result_{i}": own.to_dataset() for i, own in enumerate(self._results.values())}
        if self._selection is not None:
            parts["selection"] = self._selection.to_dataset()
        return save_with_parts(self._dataset.assign_attrs(parts=" ".join(parts)), parts, path)

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """Open a synthesis that `to_netcdf` saved, in this or an earlier release.

        Returns
        -------
        Synthesis
            The result, whole. A command or recipe saves each dataset's result in a file of its
            own, so its ``synthesis.nc`` has no `results`.

        Examples
        --------
        >>> poolreg.synthesize([attribution], []).to_netcdf("synthesis.nc")
        >>> study = poolreg.Synthesis.open("synthesis.nc")
        """
        dataset = load_result(path, cls._kind, cls._required, cls.__name__)
        parts = {name: load_part(path, name) for name in dataset.attrs.pop("parts", "").split()}
        selection = Selection(parts.pop("selection")) if "selection" in parts else None
        return cls(dataset, {part.attrs["name"]: part for part in parts.values()}, selection)

    @property
    def statement(self) -> str:
        """The result and its interval, in plain words."""
        return full_statement(self._dataset)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        quantity: str = "probability_ratio",
        counterfactual: str | None = None,
    ) -> Axes:
        """Draw the usual bars: observations, models and their synthesis.

        With `counterfactual`, the quantity is that against the climate of this name.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.

        Examples
        --------
        >>> ax = poolreg.synthesize([attribution], []).plot()
        """
        return plot_synthesis(self._dataset, quantity, ax, counterfactual)

    def _page(self) -> Page:
        return compose(*self._report_contents())

    def _report_contents(self) -> tuple[ReportContent, ReportContent | None, list[ReportContent]]:
        region = None if self._selection is None else self._selection._report_content()
        return (
            self._report_content(),
            region,
            [result._report_content() for result in self._results.values()],
        )

    def _report_content(self) -> ReportContent:
        return ReportContent(self._dataset, catalogue.synthesis_plots(self._dataset))


def combine(
    observations: Any, models: Any, options: CombineOptions, notes: Sequence[Note] = ()
) -> Synthesis:
    failures: dict[str, str] = {}
    observed = _datasets(observations, "observations", failures, options.encoding)
    of_observations = set(failures)
    modelled = _datasets(models, "models", failures, options.encoding)
    roster = Roster(failures, {name: name not in of_observations for name in failures})
    return Synthesis(synthesize(observed, modelled, roster, options, notes))


def _datasets(
    given: Any, group: str, failures: dict[str, str], encoding: str | None
) -> list[xr.Dataset]:
    """Flatten results, files, tables and any list or mapping of them into named Datasets."""
    if isinstance(given, str | PathLike):
        found = [_open(path, encoding) for path in matches(Path(given).expanduser())]
        return _datasets(found, group, failures, encoding)
    if isinstance(given, pd.DataFrame):
        return results_in(given, group, given.attrs.get("origin", "a table"))
    if isinstance(given, Attribution):
        return [given.to_dataset()]
    if is_one_result(given) or not isinstance(given, Iterable):
        return [as_result(given)]
    if not isinstance(given, Mapping):
        return [dataset for item in given for dataset in _datasets(item, group, failures, encoding)]
    failures |= getattr(given, "failures", {})
    named = []
    for name, item in given.items():
        datasets = _datasets(item, group, failures, encoding)
        named += [datasets[0].assign_attrs(name=str(name))] if len(datasets) == 1 else datasets
    return named


def _open(path: Path, encoding: str | None) -> Any:
    if is_table(path):
        return read_result_table(path, TableFormat(encoding=encoding))
    if global_attributes(readable_file(path)).get("poolreg_result") == "ensemble":
        return Ensemble.open(path)
    result = Attribution.open(path)
    return {result.to_dataset().attrs.get("name", path.stem): result}
