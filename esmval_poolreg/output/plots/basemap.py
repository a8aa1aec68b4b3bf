"""Drawing locations as cells or points, with coastlines where they are at hand."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import Normalize
from matplotlib.path import Path as Outline
from matplotlib.ticker import FuncFormatter

from esmval_poolreg.data.space import geometry
from esmval_poolreg.data.space.locations import Locations
from esmval_poolreg.output.plots import style
from esmval_poolreg.stats.arrays import Floats


def positions(locations: Locations) -> Floats:
    """Return (location, 2) places to draw at; a plain row if the locations have none."""
    columns = locations.columns
    if "lat" in columns:
        lon = columns["lon"] if "outline" in columns else geometry.unwrap(columns["lon"])
        return np.column_stack([lon, columns["lat"]])
    if "x" in columns:
        return np.column_stack([columns["x"], columns["y"]])
    row, column = np.divmod(np.arange(len(locations)), int(np.ceil(np.sqrt(len(locations)))))
    return np.column_stack([column, row]).astype(float)


def marker_size(locations: Locations) -> float:
    return float(np.clip(4000 / len(locations), 16, 160))


def fill(ax: Axes, shapes: np.ndarray, **properties: Any) -> PathCollection:
    """Draw polygons, with their holes."""
    outlines = [
        Outline.make_compound_path(
            *(
                Outline(shapely.get_coordinates(ring), closed=True)
                for ring in shapely.get_rings(shapely.get_parts(shape))
            )
        )
        for shape in shapely.normalize(shapes)
    ]
    collection = PathCollection(outlines, **properties)
    ax.add_collection(collection)
    return collection


def shade(
    ax: Axes,
    locations: Locations,
    values: Floats,
    norm: Normalize,
    colours: str = "cividis",
    **bar: Any,
) -> None:
    """Colour the cells or points by their values, beside a colour bar with these properties."""
    look: dict[str, Any] = {"norm": norm, "cmap": colormaps[colours].with_extremes(bad="#E6E6E6")}
    masked = np.ma.masked_invalid(values)
    if (shapes := locations.shapes()) is None:
        x, y = positions(locations).T
        edges: dict[str, Any] = {"edgecolors": style.GREY, "linewidths": 0.4}
        drawn = ax.scatter(
            x, y, s=marker_size(locations), c=masked, plotnonfinite=True, **look, **edges
        )
    else:
        drawn = fill(ax, shapes, array=masked, edgecolors="face", linewidths=0.2, **look)
    ax.figure.colorbar(drawn, cax=ax.inset_axes((1.03, 0.1, 0.04, 0.8)), **bar)


def frame(ax: Axes, locations: Locations, title: str) -> Axes:
    """Set limits, aspect and labels, and add coastlines."""
    ax.margins(0.02 if "outline" in locations.columns else 0.08)
    ax.autoscale_view()
    if "lat" not in locations.columns:
        ax.set_aspect("equal")
        if "x" not in locations.columns:
            ax.set(xticks=[], yticks=[])
            return style.label(ax, title, "no coordinates: locations in the order given")
        return style.label(ax, title, "x", "y")
    middle = np.nanmean(locations.columns["lat"])
    ax.set_aspect(1.0 / max(np.cos(np.radians(middle)), 0.1))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{float(geometry.near(x, 0)):g}"))
    lines = [line + np.array([turn, 0.0]) for line in _coastlines() for turn in (0.0, 360.0)]
    if lines:
        ax.add_collection(LineCollection(lines, colors="#555555", linewidths=0.6), autolim=False)
    return style.label(ax, title, "longitude (°E)", "latitude (°N)")


def _coastlines() -> list[Floats]:
    """Read Natural Earth from cartopy's folders. Its own loader would download what is absent."""
    try:
        from cartopy import config
        from cartopy.io.shapereader import Reader

        for resolution in ("50m", "10m", "110m"):
            for folder in filter(None, (config["pre_existing_data_dir"], config["data_dir"])):
                path = Path(
                    folder, f"shapefiles/natural_earth/physical/ne_{resolution}_coastline.shp"
                )
                if path.is_file():
                    parts = shapely.get_parts(list(Reader(str(path)).geometries()))
                    return [shapely.get_coordinates(part) for part in parts]
    except Exception:  # a map without coasts is better than none
        return []
    return []
