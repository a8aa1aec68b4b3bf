"""Labelled places, and finding the ones that a user means."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
import xarray as xr

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.errors import (
    LimitError,
    PlaceError,
    PositionError,
    listing,
    suggestion,
)
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.checks import Place
from esmval_poolreg.stats.arrays import Floats, Ints

_ATTRIBUTES = {
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "x": {"long_name": "planar x coordinate"},
    "y": {"long_name": "planar y coordinate"},
    "grid_share": {"long_name": "share of the tile that lies on the grid", "units": "1"},
    "outline": {"long_name": "outline as well-known text, in longitude and latitude"},
    "unmasked": {"long_name": "outline of the tile before the mask cut it"},
}
# How far a point may lie from a lone station.
_LONE_STATION_KM = 50.0
# A point is far from a station beyond this many of the network's spacings, within these limits.
_FAR_SPACINGS, _FAR_KM = 3.0, (30.0, 100.0)


@dataclass(frozen=True)
class Locations:
    """Labels, and any of lat, lon, x, y and, for cells and tiles, outline."""

    labels: np.ndarray
    columns: Mapping[str, np.ndarray]

    @classmethod
    def of(cls, data: xr.Dataset | xr.DataArray) -> "Locations":
        """Invert `coordinates`."""
        columns = {name: data[name].values for name in _ATTRIBUTES if name in data.coords}
        return cls(data["location"].values, columns)

    def __len__(self) -> int:
        return len(self.labels)

    def coordinates(self) -> dict[str, Any]:
        """Return xarray coordinates over the dimension `location`."""
        columns = {name: ("location", v, _ATTRIBUTES[name]) for name, v in self.columns.items()}
        return {"location": ("location", self.labels, {"long_name": "location label"}), **columns}

    def take(self, rows: Ints) -> "Locations":
        return Locations(self.labels[rows], {name: v[rows] for name, v in self.columns.items()})

    @property
    def names(self) -> list[str]:
        return [str(label) for label in self.labels.tolist()]

    def point(self, row: int, first_axis: str = "lat") -> dict[str, float]:
        """Return a location's position: its lat and lon, or its x and y."""
        axes = ("lat", "lon") if first_axis == "lat" else ("x", "y")
        return {axis: float(self.columns[axis][row]) for axis in axes}

    def shapes(self) -> np.ndarray | None:
        return shapely.from_wkt(self.columns["outline"]) if "outline" in self.columns else None

    def plane(self) -> Floats | None:
        """Return planar coordinates, in km if projected from degrees; None if there are none."""
        for first, second in (("lat", "lon"), ("x", "y")):
            if first not in self.columns:
                continue
            points = np.column_stack([self.columns[first], self.columns[second]])
            if (unplaced := ~np.isfinite(points).all(axis=1)).any():
                raise PositionError(
                    f"These locations have no {first} or {second}: "
                    f"{listing(self.labels[unplaced])}. Add them, or leave the locations out."
                )
            return geometry.project(*points.T) if first == "lat" else points
        return None

    def distances(self, point: Mapping[str, float]) -> Floats:
        """Return the distances to a point: in km, or in the units of x and y."""
        if not set(point) <= set(self.columns):
            known = listing(name for name in self.columns if name in ("lat", "lon", "x", "y"))
            raise PositionError(
                f"The point {dict(point)} cannot be placed, since the data's coordinates are: "
                f"{known}. Use those, or a label."
            )
        if "lat" in point:
            lat, lon = self.columns["lat"], self.columns["lon"]
            return geometry.distance_km(lat, lon, point["lat"], point["lon"])
        return np.hypot(self.columns["x"] - point["x"], self.columns["y"] - point["y"])

    def pairs_within(self, radius: float, limit: int) -> Ints:
        """Return the sorted (pair, 2) rows of locations at most `radius` apart."""
        from scipy.spatial import KDTree

        if (points := self.plane()) is None:
            raise PositionError(
                "A radius needs coordinates. Give the locations lat and lon, or x and y."
            )
        if "lat" in self.columns:
            points = geometry.unit_vectors(self.columns["lat"], self.columns["lon"])
            radius = 2.0 * np.sin(min(radius / geometry.EARTH_RADIUS_KM, np.pi) / 2.0)
        tree, radius = KDTree(points), radius * (1.0 + 1e-9)
        if (count := (tree.count_neighbors(tree, radius) - len(self)) // 2) > limit:
            raise LimitError(
                f"That makes {count:,} pairs, and the limit is {limit:,}. Use a smaller radius, or "
                "larger tiles."
            )
        return np.unique(tree.query_pairs(radius, output_type="ndarray"), axis=0).astype(np.int64)

    def find(self, places: Iterable[Place], role: str, notes: list[Note]) -> Ints:
        """Return the rows of labels and points, each once. Notes what a point was taken as."""
        by_name = {name: row for row, name in enumerate(self.names)}
        rows = []
        for place in places:
            if isinstance(place, dict):
                rows.append(self._at(place, role))
                notes.append(f"{role}: the point {place} is location {self.labels[rows[-1]]}.")
                notes.extend(self._far(place, rows[-1], role))
            elif str(place) in by_name:
                rows.append(by_name[str(place)])
            elif all(part.strip() in by_name for part in str(place).split(",")):
                rows.extend(by_name[part.strip()] for part in str(place).split(","))
            else:
                raise PlaceError(
                    f"{role}: there is no location {place!r}.{suggestion(place, by_name)} "
                    f"The locations are: {listing(by_name)}."
                )
        return np.array(list(dict.fromkeys(rows)), np.int64)

    def _holders(self, point: dict[str, float]) -> Ints:
        """Return the cell or tile that holds a point, or the nearest stations within reach."""
        distances = np.nan_to_num(self.distances(point), nan=np.inf)
        nearest = int(distances.argmin())
        if "outline" in self.columns and "lat" in point:
            # A town on the coast may lie just outside a mask of land.
            shapes = shapely.from_wkt(self.columns.get("unmasked", self.columns["outline"]))
            lon = geometry.near(point["lon"], self.columns["lon"])
            inside = np.flatnonzero(shapely.intersects_xy(shapes, lon, point["lat"]))
            return inside[np.argsort(distances[inside], kind="stable")[:1]]
        within = distances[nearest] <= self._reach(list(point), nearest)
        return np.flatnonzero(within & (distances <= distances[nearest] + 1e-6))

    def _at(self, point: dict[str, float], role: str) -> int:
        if len(rows := self._holders(point)) > 1:
            raise PlaceError(
                f"{role}: the point {point} is equally near to {listing(self.labels[rows])}. "
                "Give a label instead."
            )
        if len(rows):
            return int(rows[0])
        distances = np.nan_to_num(self.distances(point), nan=np.inf)
        spans = [
            f"{k} {np.nanmin(self.columns[k]):g} to {np.nanmax(self.columns[k]):g}" for k in point
        ]
        raise PlaceError(
            f"{role}: the point {point} is outside the data, whose locations span "
            f"{' and '.join(spans)}.{self._if_swapped(point)} The nearest is "
            f"{self.labels[distances.argmin()]}, {_length(distances.min(), point)} away; give "
            "that label if you mean it."
        )

    def _if_swapped(self, point: dict[str, float]) -> str:
        """Return a hint if the point fits far better with its coordinates exchanged."""
        swapped = dict(zip(point, reversed(point.values()), strict=True))
        if abs(swapped.get("lat", 0.0)) > 90.0 or not len(rows := self._holders(swapped)):
            return ""
        if 3.0 * self.distances(swapped)[rows[0]] > np.nanmin(self.distances(point)):
            return ""
        return (
            f" {' and '.join(point)} seem swapped, here or in the data: {swapped} is location "
            f"{self.labels[rows[0]]}."
        )

    def _far(self, point: dict[str, float], row: int, role: str) -> list[Note]:
        """Return a warning if a station is too far from a point to stand for it."""
        distance, in_km = self.distances(point)[row], "lat" in point
        if in_km and ("outline" in self.columns or distance <= _FAR_KM[0]):
            return []
        limit = _FAR_SPACINGS * self._spacing(in_km)
        if distance <= (np.clip(limit, *_FAR_KM) if in_km else limit):
            return []
        note = (
            f"{role}: the point {point} is far from every station. The nearest, "
            f"{self.labels[row]}, is {_length(distance, point)} away, and was used."
            f"{self._if_swapped(point)} Check the point, or give the label if you mean it."
        )
        return [warning("doubtful-position", note, [self.labels[row]])]

    def _spacing(self, in_km: bool) -> float:
        """Return the median distance from a station to its nearest neighbour."""
        from scipy.spatial import KDTree

        if in_km:
            vectors = geometry.unit_vectors(self.columns["lat"], self.columns["lon"])
            points = geometry.EARTH_RADIUS_KM * vectors
        else:
            points = np.column_stack([self.columns["x"], self.columns["y"]])
        points = np.unique(points[np.isfinite(points).all(axis=1)], axis=0)
        return float(np.median(KDTree(points).query(points, k=2)[0][:, 1]))

    def _reach(self, axes: list[str], row: int) -> float:
        """Return how far a point may lie from a station: as far as its third neighbour."""
        others = self.distances({axis: self.columns[axis][row] for axis in axes})
        others = np.sort(others[others > 0])[:3]
        return float(others[-1]) if others.size else _LONE_STATION_KM


def _length(distance: float, point: Mapping[str, float]) -> str:
    return f"{distance:.0f} km" if "lat" in point else f"{distance:.4g}"


@dataclass(frozen=True)
class Stations:
    """Stations, regions or tiles along one dimension, or a single series along none."""

    dims: tuple[str, ...]
    locations: Locations
    is_numbered: bool = False  # whether the labels merely count the cells of some grid
    cells: xr.Dataset | None = None  # of an unstructured grid: any of corner_lat, corner_lon, area


def as_labels(texts: Sequence[str] | np.ndarray) -> np.ndarray:
    """Labels are numbers only if that loses nothing, so 013816 stays text."""
    if all(re.fullmatch(r"0|[1-9]\d{0,17}", text, re.ASCII) for text in texts):
        return np.array(texts, np.int64)
    return np.array(texts, object)


def case_doubts(labels: Sequence[str]) -> list[Note]:
    plain = {label: "".join(label.casefold().split()) for label in labels}
    counts = Counter(plain.values())
    alike = [label for label in labels if counts[plain[label]] > 1]
    note = (
        f"These labels differ only in case or spacing, and were read as different locations: "
        f"{listing(alike)}. If they are one, spell them alike."
    )
    return [warning("doubtful-layout", note)] if alike else []
