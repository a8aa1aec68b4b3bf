"""The result of `synthesize`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from esmval_poolreg.analysis.attribution.synthesis import synthesize
from esmval_poolreg.options.analysis import SynthesisOptions
from esmval_poolreg.output.exhibit import Exhibit
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.output.plots.synthesis_bars import plot_synthesis
from esmval_poolreg.output.tables import source_table
from esmval_poolreg.output.text.statements import synthesis_statement
from esmval_poolreg.results.attribution import Attribution
from esmval_poolreg.results.base import Restorable


class Synthesis(Restorable):
    """Observations and models combined.

    `to_dataset` has each quantity over ``source`` and ``bound``. The sources are the datasets,
    then "Observations", "Models" and "Synthesis".
    """

    _kind = "synthesis"
    _required = ("source", "group", "used")

    @property
    def statement(self) -> str:
        """The result and its interval, in one plain sentence."""
        return synthesis_statement(self._dataset)

    def to_dataframe(self) -> pd.DataFrame:
        """Tabulate the result.

        Returns
        -------
        DataFrame
            A row for each source, with every quantity's estimate and bounds.
        """
        return source_table(self._dataset).set_index("source")

    def plot(self, ax: Axes | None = None, *, quantity: str = "probability_ratio") -> Axes:
        """Draw the usual bars: observations, models and their synthesis.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.
        """
        return plot_synthesis(self._dataset, quantity, ax)

    def _exhibit(self) -> Exhibit:
        return Exhibit(self._dataset, catalogue.synthesis_plots(self._dataset))


def combine(observations: Any, models: Any, options: SynthesisOptions) -> Synthesis:
    failures = getattr(observations, "failures", {}) | getattr(models, "failures", {})
    return Synthesis(synthesize(_unwrapped(observations), _unwrapped(models), failures, options))


def _unwrapped(results: Any) -> Any:
    """Put each `Attribution`'s Dataset in its place, and leave plain numbers as they are."""

    def plain(result: Any) -> Any:
        return result.to_dataset() if isinstance(result, Attribution) else result

    if isinstance(results, Attribution | xr.Dataset):
        return plain(results)
    if isinstance(results, Mapping):
        return {name: plain(result) for name, result in results.items()}
    return [plain(result) for result in results]
