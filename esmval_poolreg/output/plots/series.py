"""The series and its fit, over time and against GMST."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from esmval_poolreg.errors import ConflictError, OptionError
from esmval_poolreg.output.plots import style
from esmval_poolreg.output.text.wording import block_words, event_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_series(result: xr.Dataset, against: str, ax: Axes | None) -> Axes:
    from matplotlib.ticker import MaxNLocator

    if against not in ("year", "gmst"):
        raise OptionError(f"against must be 'year' or 'gmst', not {against!r}.")
    if "series" not in result:
        raise ConflictError("This result was saved without its series. Attribute the event again.")
    ax, settings = style.axes(ax), result.attrs
    x = result[f"series_{against}"].values
    size = 3.5 if len(x) < 300 else 1.5
    ax.plot(x, result["series"], "o", color=style.GREY, markersize=size, label="data")
    order = np.argsort(x)
    names = ["fitted location", *(f"{n:g}-year level" for n in result["series"].attrs["periods"])]
    looks = ((style.INK, "-"), (style.BLUE, "--"), (style.VERMILION, ":"))
    for name, line, (colour, dashes) in zip(
        names, result[f"series_fit_by_{against}"].values.T, looks, strict=True
    ):
        ax.plot(x[order], line[order], dashes, color=colour, label=name)
    when = settings["event_year"] if against == "year" else float(result["gmst"][1])
    value = float(result["event_value"])
    if "return_period" in settings:  # a fitted level, and no observation
        name = f"{event_name(settings)} of {settings['event_year']}"
        ax.axhline(value, color=style.PURPLE, linewidth=1, label=name)
    else:
        ax.plot(when, value, "*", color=style.PURPLE, markersize=13, mec=style.INK, label="event")
    if against == "year":
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    style.legend_below(ax)
    title = block_words(settings)
    title = title[0].upper() + title[1:]
    title += f" at {settings['reference']}" if result.sizes["location"] > 1 else ""
    x_label = "year" if against == "year" else "global mean surface temperature anomaly (°C)"
    return style.label(ax, title, x_label, style.values_label(settings))
