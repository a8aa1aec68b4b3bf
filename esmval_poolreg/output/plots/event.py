"""The event itself: its days against the usual range, and its map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
import xarray as xr

from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.output.plots import basemap, style
from esmval_poolreg.output.text.wording import date_words, season_words, variable_words

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STAR: dict[str, Any] = {"color": style.PURPLE, "markersize": 13, "mec": style.INK}


def plot_days(result: xr.Dataset, ax: Axes | None) -> Axes:
    ax, settings, dates = style.axes(ax), result.attrs, result["event_day"].values.tolist()
    x, (low, middle, high) = np.arange(len(dates)), result["event_series_usual"].values
    ax.fill_between(x, low, high, color=style.BLUE, alpha=0.2, lw=0, label="5 to 95 % of days")
    ax.plot(x, middle, color=style.BLUE, lw=1, label="median")
    ax.plot(x, result["event_series"], color=style.INK, lw=0.9, label=str(settings["event_year"]))
    first, last = (dates.index(settings[name]) for name in ("event_start", "event_end"))
    ax.axvspan(first - 0.5, last + 0.5, color=style.PURPLE, alpha=0.35, lw=0)
    ax.plot((first + last) / 2, float(result["event_value"]), "*", label="event", **_STAR)
    starts = [i for i, date in enumerate(dates) if date.endswith("-01")]
    months = [season_words(str(int(dates[i][5:7])))[:3] for i in starts]
    ax.set_xticks(starts, months, ha="left")
    style.legend_below(ax, columns=4)
    title = f"The event {date_words(settings)}"
    return style.label(ax, title, "", style.values_label({**settings, "window": 1}))


def plot_map(result: xr.Dataset, ax: Axes | None) -> Axes:
    ax, settings, locations = style.axes(ax), result.attrs, Locations.of(result)
    values = result["event_map"]
    colours = "YlOrRd" if is_temperature(Description.of(settings)) else "YlGnBu"
    mesh = ax.pcolormesh(result["event_map_x"], result["event_map_y"], values, cmap=colours)
    name = style.with_units(variable_words(settings), values.attrs["units"])
    ax.figure.colorbar(mesh, cax=ax.inset_axes((1.03, 0.1, 0.04, 0.8)), label=name)
    row = locations.names.index(str(settings["reference"]))
    if (shapes := locations.shapes()) is not None:
        # The small buffer closes hairline gaps between cells.
        region = shapely.union_all(shapely.buffer(shapes, 1e-4, join_style="mitre"))
        basemap.fill(ax, np.array([region]), facecolors="none", edgecolors=style.VERMILION, lw=2)
        basemap.fill(ax, shapes[[row]], facecolors="none", edgecolors=style.VERMILION, lw=0.8)
    ax.plot(*basemap.positions(locations)[row], "*", **_STAR)
    return basemap.frame(ax, locations, f"The event {date_words(settings)}")
