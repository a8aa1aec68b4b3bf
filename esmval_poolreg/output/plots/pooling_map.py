"""Maps of the quantities that the pooling map estimates in each cell."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.meaning.quoted_changes import intensity_names
from esmval_poolreg.errors import UnknownNameError, listing
from esmval_poolreg.output.plots import basemap, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Normalize

_TITLES = {
    "return_level": "{period:g}-year level",
    "return_level_se": "Standard error",
    "intensity_change": "Change in intensity with {warming:g} °C of warming",
    "relative_intensity_change": "Change in intensity with {warming:g} °C of warming",
    "probability_ratio": "Probability ratio of the value in {event_year}",
    "return_period": "Return period of the value in {event_year}",
}
_CHANGES = ("intensity_change", "relative_intensity_change", "probability_ratio")
_LARGEST_SHOWN = 1000.0  # of a ratio or a period, either of which may be infinite


def titles(dataset: xr.Dataset) -> dict[str, str]:
    """Return the title of each quantity that has values to map."""
    return {"pool_size": "Size of each location's pool"} | {
        prefix + name: f"{title.format(**dataset.attrs)}, {source}"
        for name, title in _TITLES.items()
        if name in dataset and dataset[name].notnull().any()
        for prefix, source in (("", "pooled"), ("unpooled_", "unpooled"))
    }


def usual_titles(dataset: xr.Dataset) -> dict[str, str]:
    """Leave out the measure of intensity that does not suit the variable."""
    return {
        name: title
        for name, title in titles(dataset).items()
        if "intensity" not in name or name.removeprefix("unpooled_") == intensity_names(dataset)[0]
    }


def plot_field(dataset: xr.Dataset, quantity: str, ax: Axes | None) -> Axes:
    """A pooled quantity and its unpooled twin share one colour scale."""
    from matplotlib.colors import CenteredNorm, LogNorm, Normalize
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

    if quantity not in (known := titles(dataset)):
        raise UnknownNameError(f"quantity must be one of {listing(known)}, not {quantity!r}.")
    ax, name = style.axes(ax), quantity.removeprefix("unpooled_")
    twins = np.array([dataset[n].values for n in (name, f"unpooled_{name}") if n in dataset])
    values, locations = dataset[quantity].values, Locations.of(dataset)
    bar = {"extend": "both", "ticks": MaxNLocator(6), "label": style.values_label(dataset.attrs)}
    norm: Normalize
    if name == "pool_size":
        norm = Normalize(*np.nanpercentile(twins, [0, 100]))
        bar = {"ticks": MaxNLocator(6, integer=True), "label": "locations"}
    elif name in ("probability_ratio", "return_period"):
        values, twins = (v.clip(1 / _LARGEST_SHOWN, _LARGEST_SHOWN) for v in (values, twins))
        top = max(np.exp(np.nanpercentile(np.abs(np.log(twins)), 95)), 2.0)
        norm = LogNorm(1.0 if name == "return_period" else 1.0 / top, top)
        bar["ticks"], bar["format"] = LogLocator(subs=(1, 2, 5)), FuncFormatter(_plain)
        bar["label"] = "years" if name == "return_period" else "probability ratio"
    elif name in _CHANGES:
        norm = CenteredNorm(0.0, np.nanpercentile(np.abs(twins), 98))
        bar["label"] = style.with_units("change", dataset[quantity].attrs["units"])
    else:
        norm = Normalize(*np.nanpercentile(twins, [1, 99]))
    basemap.shade(ax, locations, values, norm, "RdBu_r" if name in _CHANGES else "cividis", **bar)
    ax.child_axes[-1].minorticks_off()
    if name in _CHANGES:
        marked = dataset[quantity.replace(name, "significant")].values == 1
        x, y = basemap.positions(locations)[marked].T
        size = basemap.marker_size(locations) / 6
        label = "the change is significant at 5 %"
        ax.scatter(x, y, size, "black", edgecolors="white", linewidths=0.3, zorder=3, label=label)
    style.legend_below(ax)
    return basemap.frame(ax, locations, known[quantity])


def _plain(value: float, _position: int | None) -> str:
    return f"{value:g}"
