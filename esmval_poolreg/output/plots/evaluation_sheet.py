"""One sheet with each model's seasonal cycle and spatial pattern against the observed ones."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from esmval_poolreg.errors import ConflictError
from esmval_poolreg.output.plots import style
from esmval_poolreg.stats.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches. All is drawn on one Axes, since laying out a hundred takes many seconds.
_WIDTH, _HEIGHT, _SIDE, _CYCLE_WIDTH = 2.75, 1.6, 0.85, 1.2
_COLOURS = {"bad": style.VERMILION, "not evaluated": style.GREY}


def evaluated(results: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    return [result for result in results if "seasonal_cycle_rating" in result]


def size_for(n_models: int) -> tuple[float, float]:
    columns = _columns(n_models)
    return max(columns, 2) * _WIDTH, -(-n_models // columns) * _HEIGHT + 0.6


def plot_evaluation(results: Sequence[xr.Dataset], ax: Axes | None = None) -> Axes:
    if not (models := evaluated(results)):
        raise ConflictError(
            "There is no seasonal cycle to compare. Attribute a model's daily data, with observed "
            "set to a result from daily data."
        )
    (width, height), columns = size_for(len(models)), _columns(len(models))
    ax = style.axes(ax, (width, height))
    ax.set_axis_off()
    ax.set(xlim=(0.0, width), ylim=(0.6 - height, 0.0))
    for i, model in enumerate(models):
        left, top = i % columns * _WIDTH, -(i // columns) * _HEIGHT
        name = "\n".join(textwrap.wrap(str(model.attrs.get("name", "Model")), 34, max_lines=2))
        _text(ax, left + 0.3, top - 0.33, style.literal(name), va="bottom", weight="bold")
        _cycle(ax, model, left + 0.3, top - 0.38 - _SIDE)
        _pattern(ax, model, left + 0.6 + _CYCLE_WIDTH, top - 0.38 - _SIDE)
    what = style.with_units("Left: monthly means", models[0]["seasonal_cycle"].attrs["units"])
    ax.set_title(
        f"{what}, January to December; observed in black.\n"
        "Right: each location's mean in the season, model (up) against observed.",
        loc="left",
        fontsize=10,
    )
    return ax


def _columns(n_models: int) -> int:
    return min(n_models, 4 if n_models <= 32 else 5)


def _cycle(ax: Axes, model: xr.Dataset, left: float, bottom: float) -> None:
    both = np.stack([model["observed_seasonal_cycle"].values, model["seasonal_cycle"].values])
    amplitude = float(model["seasonal_cycle_amplitude"])
    more = f", amplitude {amplitude:.2f}"
    colour = _frame(ax, model, "seasonal_cycle", more, (left, bottom, _CYCLE_WIDTH))
    if np.isnan(both).all():
        return
    x = left + _CYCLE_WIDTH * (np.arange(12) + 0.5) / 12
    for y, line in zip(bottom + _scaled(both), (style.INK, colour), strict=True):
        ax.plot(x, y, color=line, linewidth=1.2)
    for value, share in ((np.nanmin(both), 0.07), (np.nanmax(both), 0.93)):
        _text(
            ax,
            left - 0.03,
            bottom + share * _SIDE,
            f"{value:.{4 if value >= 100 else 3}g}",
            ha="right",
            va="center",
        )


def _pattern(ax: Axes, model: xr.Dataset, left: float, bottom: float) -> None:
    colour = _frame(ax, model, "spatial_pattern", "", (left, bottom, _SIDE))
    x, y = model["observed_spatial_pattern"].values, model["spatial_pattern"].values
    if np.isfinite(x).sum() > 1:
        ax.plot(left + _scaled(x), bottom + _scaled(y), "o", color=colour, markersize=2.5)


def _frame(ax: Axes, model: xr.Dataset, name: str, more: str, box: tuple[float, ...]) -> str:
    """Draw a small plot's axes, with its rating and scores below, and return its colour."""
    (left, bottom, width), rating = box, str(model[f"{name}_rating"].item())
    ax.plot([left, left, left + width], [bottom + _SIDE, bottom, bottom], color=style.GREY, lw=0.6)
    correlation = float(model[f"{name}_correlation"])
    scores = "" if np.isnan(correlation) else f"\nr {correlation:.2f}{more}"
    colour = _COLOURS.get(rating, style.BLUE)
    _text(ax, left, bottom - 0.04, rating + scores, colour if rating == "bad" else style.INK)
    return colour


def _scaled(values: Floats) -> Floats:
    low, span = np.nanmin(values), np.nanmax(values) - np.nanmin(values)
    return np.asarray(_SIDE * (0.07 + 0.86 * (values - low) / (span or 1.0)))


def _text(ax: Axes, x: float, y: float, text: str, colour: str = style.INK, **more: str) -> None:
    settings: dict = {"va": "top", "fontsize": 7.5, "color": colour} | more
    ax.text(x, y, text, **settings).set_in_layout(False)
