"""The result of `attribute`."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING, Any

import xarray as xr

from esmval_poolreg.errors import OptionError
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.output.plots.evaluation_sheet import plot_evaluation
from esmval_poolreg.output.plots.goodness_of_fit import plot_return_levels
from esmval_poolreg.output.plots.series import plot_series
from esmval_poolreg.output.plots.weights import plot_weights
from esmval_poolreg.output.report_content import ReportContent
from esmval_poolreg.results.base import Restorable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Attribution(Restorable):
    """How warming changed an event in one dataset.

    `to_dataset` has ``probability_ratio``, ``intensity_change``, ``relative_intensity_change`` and
    ``return_period`` over ``bound``: estimate, lower and upper.
    """

    _kind = "attribution"
    _required = ("probability_ratio", "intensity_change", "return_period", "curve")

    @property
    def aic(self) -> float:
        """Akaike's criterion; for a pool, its composite version. NaN for partial pooling."""
        return float(self._dataset.get("aic", float("nan")))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Plot return levels with and without the warming, the data and the event.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.

        Examples
        --------
        >>> ax = attribution.plot()
        """
        return plot_return_levels(self._dataset, ax)

    def plot_series(self, ax: Axes | None = None, *, against: str = "year") -> Axes:
        """Plot the series, its fitted location, two return levels and the event.

        Parameters
        ----------
        against
            "year" or "gmst".

        Returns
        -------
        Axes
            The axes that were drawn on.

        Examples
        --------
        >>> ax = attribution.plot_series()
        """
        return plot_series(self._dataset, against, ax)

    def plot_evaluation(self, ax: Axes | None = None) -> Axes:
        """Plot a model's seasonal cycle and spatial pattern against the observed ones.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.

        Raises
        ------
        InputError
            The model or its `observed` result did not come from daily data.

        Examples
        --------
        >>> days = {"time": xr.date_range("1981", "2020-12-31")}
        >>> gauge, run = (xr.DataArray(rng.gamma(0.4, 9, 14610), days) for _ in range(2))
        >>> observed = gauge.poolreg.attribute(covariate=warming, return_period=20, units="mm/day")
        >>> model = run.poolreg.attribute(covariate=warming, observed=observed, units="mm/day")
        >>> ax = model.plot_evaluation()
        """
        return plot_evaluation([self._dataset], ax)

    def plot_weights(self, ax: Axes | None = None, *, parameter: str | None = None) -> Axes:
        """Map each location's weight under partial pooling: in one `parameter`, or on average.

        Returns
        -------
        Axes
            The axes drawn on: `ax`, or new ones.

        Examples
        --------
        >>> partial = maxima.poolreg.attribute(covariate=warming, pooling="partial", target="A")
        >>> ax = partial.plot_weights(parameter="gamma")
        """
        return plot_weights(self._dataset, parameter, ax)

    def _report_content(self) -> ReportContent:
        return ReportContent(self._dataset, catalogue.attribution_plots(self._dataset))


def observed_dataset(observed: Any) -> xr.Dataset | None:
    if isinstance(observed, str | PathLike):
        observed = Attribution.open(observed)
    if observed is not None and not isinstance(observed, Attribution):
        raise OptionError(
            f"observed must be a result of attribute or its file, not {type(observed).__name__}."
        )
    return None if observed is None else observed.to_dataset()
