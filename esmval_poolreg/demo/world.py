"""Synthetic CMOR files whose extremes follow a known law, on the tiles of the demo."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import xarray as xr

from esmval_poolreg.data.atomic_writes import atomic
from esmval_poolreg.stats.arrays import Floats, Ints
from esmval_poolreg.stats.dependence.laws import GaussianLaw
from esmval_poolreg.stats.margins.linear import LinearMargins
from esmval_poolreg.stats.tasks import random_stream

WEST, SOUTH, TILE_WIDTH, TILE_HEIGHT, TILES_A_SIDE = 4.0, 47.0, 2.0, 1.25, 4
#: The model, and its mu, sigma, gamma and alpha, in mm/day and in kelvin.
TRUTH = {"pr": ("scale", (20.0, 5.5, 0.1, 1.5)), "tasmax": ("shift", (304.0, 1.6, -0.15, 1.8))}
#: In the observations, mu, sigma and alpha of these tiles are larger by a factor.
DEVIATING = {4: 1.5, 8: 1.5, 13: 0.65}
#: Monthly rain falls by this much in its logarithm with each kelvin.
DRYING = 0.15
_TIME_UNITS = "days since 1950-01-01"
_PATHS = {
    "OBS": "Tier{tier}/{dataset}/{project}_{dataset}_{type}_{version}_{mip}_{name}",
    "CMIP5": "CMIP5/{dataset}/{exp}/{ensemble}/{name}_{mip}_{dataset}_{exp}_{ensemble}",
    "CMIP6": (
        "CMIP6/{activity}/{institute}/{dataset}/{exp}/{ensemble}/{mip}/{name}/{grid}/v1/"
        "{name}_{mip}_{dataset}_{exp}_{ensemble}_{grid}"
    ),
    "CORDEX": (
        "CORDEX/{domain}/{institute}/{driver}/{exp}/{ensemble}/{dataset}/{rcm_version}/"
        "{name}_{domain}_{driver}_{exp}_{ensemble}_{institute}-{dataset}_{rcm_version}_{mip}"
    ),
}
_ATTRIBUTES = {
    "pr": ("precipitation_flux", "Precipitation", "kg m-2 s-1"),
    "tas": ("air_temperature", "Near-Surface Air Temperature", "K"),
    "tasmax": ("air_temperature", "Daily Maximum Near-Surface Air Temperature", "K"),
}


@dataclass(frozen=True)
class Source:
    """One member of a synthetic dataset."""

    facets: Mapping[str, Any]
    years: range
    calendar: str = "standard"
    cells_a_tile: tuple[int, int] = (2, 2)  # north-south and east-west
    sensitivity: float = 1.0  # its warming, relative to the observations'
    factors: Mapping[int, float] = field(default_factory=dict)

    def warming(self, years: Ints) -> Floats:
        """Return the true GMST anomaly from 1951-1980."""

        def curve(year: Ints) -> Floats:
            return 1.2 * np.logaddexp(0.0, (year - 1975) / 8.0) / 6.0

        return self.sensitivity * (curve(years) - curve(np.arange(1951, 1981)).mean())

    def path(self, root: Path, variable: str) -> Path:
        """Return the file's place in the folder layout of `offline_run`."""
        mip = self.facets.get("mip", "Amon" if variable == "tas" else "day")
        last_day = "1230" if self.calendar == "360_day" else "1231"
        start, end = ("01", "12") if mip.endswith("mon") else ("0101", last_day)
        template = _PATHS.get(self.facets["project"], _PATHS["OBS"])
        stem = template.format_map({**self.facets, "mip": mip, "name": variable})
        return root / f"{stem}_{self.years[0]}{start}-{self.years[-1]}{end}.nc"


def write(source: Source, root: Path, variable: str, seed: int = 0) -> Path:
    """Write `pr` or daily `tasmax` over the tiles, or monthly global `tas`."""
    rng = random_stream(seed, variable, *source.facets.values())
    if variable == "tas":
        dataset = _global_temperature(source)
    elif source.facets.get("mip") == "Amon":
        dataset = _monthly_rain(source, rng)
    else:
        dataset = _daily(source, variable, rng)
    standard_name, long_name, units = _ATTRIBUTES[variable]
    dataset = dataset.rename(value=variable)
    dataset[variable].attrs = {
        "standard_name": standard_name,
        "long_name": long_name,
        "units": units,
    }
    if variable != "pr":
        height = {"standard_name": "height", "units": "m", "positive": "up"}
        dataset = dataset.assign_coords(height=((), 2.0, height))
    dataset.attrs = {
        "Conventions": "CF-1.7",
        "title": "Synthetic data, drawn at random by esmval_poolreg. Not for research.",
        "source": "synthetic",
    }
    for name, values in dataset.variables.items():
        values.encoding["_FillValue"] = np.float32(1e20) if name == variable else None
        if str(name).endswith("_bnds"):
            values.encoding["coordinates"] = None
    with atomic(path := source.path(root, variable)) as temporary:
        dataset.to_netcdf(temporary, engine="netcdf4")
    return path


def tile_maxima(source: Source, variable: str, rng: np.random.Generator) -> Floats:
    """Draw (year, tile) maxima from the true margins and a Smith process."""
    row, column = np.divmod(np.arange(TILES_A_SIDE**2), TILES_A_SIDE)
    semivariogram = 0.8 * ((row[:, None] - row) ** 2 + (column[:, None] - column) ** 2)
    gumbel = GaussianLaw(semivariogram).simulate(rng, 1, len(source.years))[0]
    model, parameters = TRUTH[variable]
    warming = source.warming(np.array(source.years))[:, None]
    maxima = LinearMargins(model).gev(np.array(parameters), warming).from_gumbel(gumbel)
    for tile, factor in source.factors.items():
        maxima[tile - 1] *= factor
    return maxima.T


def _daily(source: Source, variable: str, rng: np.random.Generator) -> xr.Dataset:
    """Ordinary days stay below the year's maximum, which falls on one day in summer."""
    starts = _month_starts(source)[::12]
    maxima = tile_maxima(source, variable, rng)
    ceiling = np.repeat(maxima, np.diff(starts), axis=0)
    shortfall = 1.0 - rng.beta(0.3, 3.0, (len(ceiling), 1))
    values = ceiling * (1.0 - shortfall) if variable == "pr" else ceiling - 20.0 * shortfall
    values[starts[:-1] - starts[0] + rng.integers(155, 235, len(maxima))] = maxima
    values = values.reshape(-1, TILES_A_SIDE, TILES_A_SIDE) / (86400.0 if variable == "pr" else 1.0)
    rows, columns = source.cells_a_tile
    return _on_grid(
        values.repeat(rows, axis=1).repeat(columns, axis=2),
        np.arange(starts[0], starts[-1] + 1),
        SOUTH + TILE_HEIGHT * np.arange(TILES_A_SIDE * rows + 1) / rows,
        WEST + TILE_WIDTH * np.arange(TILES_A_SIDE * columns + 1) / columns,
        source.calendar,
    )


def _monthly_rain(source: Source, rng: np.random.Generator) -> xr.Dataset:
    """Lognormal rain of about 2 mm a day, half of whose variance all tiles share."""
    warming = source.warming(np.array(source.years)).repeat(12)[:, None, None]
    noise = rng.normal(size=warming.shape) + rng.normal(size=(len(warming), *[TILES_A_SIDE] * 2))
    edges = np.arange(TILES_A_SIDE + 1)
    return _on_grid(
        2.0 / 86400.0 * np.exp(0.25 * noise - DRYING * warming),
        _month_starts(source),
        SOUTH + TILE_HEIGHT * edges,
        WEST + TILE_WIDTH * edges,
        source.calendar,
    )


def _global_temperature(source: Source) -> xr.Dataset:
    lat, lon = np.arange(-90.0, 91.0, 30.0), np.arange(0.0, 361.0, 60.0)
    climate = 255.0 + 42.0 * np.cos(np.radians(lat[:-1] + 15.0))[:, None] * np.ones(len(lon) - 1)
    warming = source.warming(np.array(source.years)).repeat(12)[:, None, None]
    return _on_grid(climate + warming, _month_starts(source), lat, lon, source.calendar)


def _month_starts(source: Source) -> Ints:
    months = range(12 * source.years.start, 12 * source.years.stop + 1)
    dates = [cftime.datetime(m // 12, m % 12 + 1, 1, calendar=source.calendar) for m in months]
    return np.asarray(cftime.date2num(dates, _TIME_UNITS, source.calendar), np.int64)


def _on_grid(values: Floats, time: Ints, lat: Floats, lon: Floats, calendar: str) -> xr.Dataset:
    """Build a dataset from the edges of its axes."""
    axes = {
        "time": (time, {"standard_name": "time", "units": _TIME_UNITS, "calendar": calendar}),
        "lat": (lat, {"standard_name": "latitude", "units": "degrees_north"}),
        "lon": (lon, {"standard_name": "longitude", "units": "degrees_east"}),
    }
    variables: dict[str, Any] = {"value": (tuple(axes), values.astype(np.float32))}
    for name, (edges, attributes) in axes.items():
        bounds = np.column_stack([edges[:-1], edges[1:]]).astype(float)
        variables[name] = name, bounds.mean(axis=1), attributes | {"bounds": f"{name}_bnds"}
        variables[f"{name}_bnds"] = (name, "bnds"), bounds
    return xr.Dataset(variables)
