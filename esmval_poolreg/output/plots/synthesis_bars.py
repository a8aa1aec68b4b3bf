"""The bar plot of a synthesis."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from esmval_poolreg.errors import UnknownNameError, listing
from esmval_poolreg.output.plots import style
from esmval_poolreg.output.text.claims import entering

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = {"observations": style.BLUE, "models": style.VERMILION, "synthesis": style.PURPLE}


def size_for(dataset: xr.Dataset) -> tuple[float, float]:
    return style.SIZE[0], max(style.SIZE[1], 1.9 + 0.2 * dataset.sizes["source"])


def plot_synthesis(
    dataset: xr.Dataset, quantity: str, ax: Axes | None, counterfactual: str | None = None
) -> Axes:
    """Coloured bars are the intervals, and white boxes add the representation error."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if counterfactual is not None or quantity.startswith("counterfactual_"):
        names = list(dataset.indexes.get("counterfactual", ()))
        if (
            counterfactual := counterfactual or (names[0] if len(names) == 1 else None)
        ) not in names:
            raise UnknownNameError(f"counterfactual must be one of: {listing(names)}.")
        dataset = dataset.sel(counterfactual=counterfactual)
        quantity = "counterfactual_" + quantity.removeprefix("counterfactual_")
    if f"{quantity}_outer" not in dataset:
        known = listing(name for name in dataset.data_vars if f"{name}_outer" in dataset)
        raise UnknownNameError(f"quantity must be one of {known}, not {quantity!r}.")
    ax = style.axes(ax, size_for(dataset))
    rows, outer = dataset[quantity].values, dataset[f"{quantity}_outer"].values
    groups, used = dataset["group"].values, np.append(entering(dataset, quantity), [True] * 3)
    is_ratio = quantity.endswith("ratio")
    low, high = limits(np.vstack([rows, outer]), is_ratio)
    shown = sorted(
        np.flatnonzero(~np.isnan(rows[:, 0])), key=lambda i: list(_COLOURS).index(groups[i])
    )
    heights = [-(k + 0.6 * list(_COLOURS).index(groups[i])) for k, i in enumerate(shown)]
    for i, y in zip(shown, heights, strict=True):
        if not np.isnan(outer[i, 0]):
            left, right = outer[i, 1:].clip(low, high)
            ax.barh(y, right - left, 0.62, left, color="white", edgecolor=style.INK, linewidth=0.7)
        colour, is_total = _COLOURS[groups[i]] if used[i] else style.GREY, i >= len(rows) - 3
        draw_interval(ax, y, rows[i], (low, high), colour, alpha=1.0 if is_total else 0.5)
    names = [f"{dataset['source'].values[i]}{'' if used[i] else ' (not used)'}" for i in shown]
    ax.set_yticks(heights, [style.literal(name) for name in names])
    ax.axvline(float(is_ratio), color=style.INK, linestyle="--", linewidth=0.8)
    if is_ratio:
        ratio_axis(ax, (low, high))
    ax.set(xlim=(low, high), ylim=(min(*heights, -3) - 0.6, 0.6))
    handles = [
        Line2D([], [], marker="|", color=style.INK, ls="", ms=11, mew=2, label="estimate"),
        Patch(facecolor=style.GREY, label=f"{100 * dataset.attrs['confidence']:g} % interval"),
        Patch(
            facecolor="white",
            edgecolor=style.INK,
            label="with representation error;\nsynthesis: unweighted",
        ),
    ]
    style.legend_below(ax, handles)
    future = quantity.startswith("future_")
    amount = dataset.attrs.get("further_warming" if future else "warming")
    warming = "further warming" if future else "warming"
    title = f"Effect of {amount:g} °C of {warming}" if amount else f"Effect of {warming}"
    title = f"The present against {counterfactual!r}" if counterfactual else title
    name = quantity.removeprefix("future_").removeprefix("counterfactual_").replace("_", " ")
    return style.label(
        ax, title, style.with_units(name, "" if is_ratio else dataset[quantity].attrs["units"])
    )


def draw_interval(
    ax: Axes, y: float, row: np.ndarray, span: tuple[float, float], colour: str, alpha: float
) -> None:
    """Draw an estimate and its bounds. An arrow stands for a bound beyond the axis."""
    (low, high), (estimate, lower, upper) = span, row.clip(*span)
    ax.barh(y, upper - lower, 0.56, lower, color=colour, alpha=alpha)
    if low <= row[0] <= high:
        ax.plot(estimate, y, "|", color=style.INK, markersize=10, markeredgewidth=2)
    for end, marker, is_open in ((low, "<", row[1] < low), (high, ">", row[2] > high)):
        if is_open:
            ax.plot(end, y, marker, color=style.INK, clip_on=False)


def ratio_axis(ax: Axes, span: tuple[float, float]) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    width = span[1] / span[0]
    steps = (1, 1.2, 1.5, 2, 3, 5, 8) if width < 5 else (1, 2, 5) if width < 300 else (1,)
    ax.set_xscale("log")
    ax.xaxis.set_major_locator(LogLocator(subs=steps))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:,g}".replace("e+0", "e")))
    ax.xaxis.set_minor_formatter(NullFormatter())


def limits(values: np.ndarray, is_ratio: bool) -> tuple[float, float]:
    """Span the finite values and "no change"."""
    with np.errstate(divide="ignore"):
        scaled = np.log(values) if is_ratio else values
    ends = np.percentile(np.append(scaled[np.isfinite(scaled)], 0.0), [0, 100])
    ends += np.array([-0.06, 0.06]) * (np.ptp(ends) or 1.0)
    low, high = np.exp(ends) if is_ratio else ends
    return low, high
