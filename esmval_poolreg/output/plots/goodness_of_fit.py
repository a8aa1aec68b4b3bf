"""Plots that show how well a model fits."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from esmval_poolreg.output.plots import style


def _quantity(data: xr.Dataset, prefix: str = "") -> str:
    return style.with_units(f"{prefix}{data.attrs['variable']}", data.attrs.get("units", ""))


def plot_trends(trends: xr.Dataset, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    ax.plot(trends["value_year"], trends["value"], ".", color=style.GREY, label="data")
    for name, text, colour, dashes in (
        ("target", "fit to the target", style.BLUE, "-"),
        ("own", "fit to this location", style.VERMILION, "--"),
        ("pair", "fit to both", style.INK, ":"),
    ):
        ax.plot(trends["year"], trends[name], dashes, color=colour, linewidth=2, label=text)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    style.legend_below(ax, columns=2)
    title = f"Location {trends.attrs['location']}: fitted trends"
    return style.label(ax, title, "year", _quantity(trends))


def plot_return_levels(curves: xr.Dataset, ax: Axes | None) -> Axes:
    ax = style.axes(ax)
    looks = ((style.BLUE, "--", "s"), (style.VERMILION, "-", "o"))
    shown = curves["observed_period"] >= curves["period"].min()
    for i, (colour, dashes, marker) in zip(range(curves.sizes["gmst"]), looks, strict=False):
        climate = curves.isel(gmst=i)
        estimate, lower, upper = climate["curve"].values
        name = "fit" if curves.attrs.get("stationary") else f"GMST {float(climate['gmst']):.2f} K"
        ax.fill_between(curves["period"], lower, upper, color=colour, alpha=0.15, linewidth=0)
        ax.plot(curves["period"], estimate, dashes, color=colour, label=name)
        ax.plot(
            curves["observed_period"][shown],
            climate["observed"][shown],
            marker,
            color=colour,
            markersize=2.5,
            alpha=0.6,
            label="data, moved to this climate",
        )
    if "event_value" in curves:
        ax.axhline(float(curves["event_value"]), color=style.INK, linestyle=":", label="event")
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(ScalarFormatter())
    style.legend_below(ax, columns=3 if "event_value" in curves else 2)
    title = f"Return levels, with {100 * curves.attrs['confidence']:g} % bands"
    return style.label(ax, title, "return period (years)", _quantity(curves))


def plot_qq(quantiles: xr.Dataset, ax: Axes | None) -> Axes:
    ax = _against_diagonal(quantiles["model"].values, quantiles["observed"].values, ax)
    title = f"Quantiles in the climate of {quantiles.attrs['year']}"
    return style.label(ax, title, _quantity(quantiles, "fitted "), _quantity(quantiles, "data: "))


def plot_extremal_coefficients(pairs: xr.Dataset, ax: Axes | None) -> Axes:
    ax = _against_diagonal(pairs["fitted"].values, pairs["empirical"].values, ax)
    title = "Extremal coefficients of pairs"
    fitted = f"{pairs.attrs['process'].title()} process (1: dependent, 2: independent)"
    return style.label(ax, title, fitted, "empirical (F-madogram)")


def _against_diagonal(x: np.ndarray, y: np.ndarray, ax: Axes | None) -> Axes:
    ax = style.axes(ax, style.SQUARE)
    ends = [np.nanmin([x, y]), np.nanmax([x, y])]
    ax.plot(ends, ends, color=style.GREY, linewidth=1)
    ax.plot(x, y, "o", color=style.BLUE, markersize=3, alpha=0.6)
    ax.set_aspect("equal")
    return ax
