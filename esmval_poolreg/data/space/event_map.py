"""A grid's mean over a few days, round a region."""

from dataclasses import replace
from typing import Any

import numpy as np

from esmval_poolreg.data.forms import geometry
from esmval_poolreg.data.forms.field import Field
from esmval_poolreg.data.forms.grid import Grid
from esmval_poolreg.data.forms.lazy import load
from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.data.meaning.cleaning import clean_daily
from esmval_poolreg.options.data import ReadOptions

_MARGIN_DEGREES, _MOST_CELLS_A_SIDE = 3.0, 200


def event_map(
    field: Field, region: Locations, first: int, last: int, options: ReadOptions
) -> dict[str, Any]:
    """Return the mean from the `first` day to the `last` as xarray variables, if it is a grid."""
    grid, axis = field.space, field.time
    if not isinstance(grid, Grid) or axis is None or min(grid.shape) < 2:
        return {}
    centre = float(region.columns["lon"][0])
    lat, lon = np.broadcast_arrays(grid.lat, geometry.near(grid.lon, centre))
    is_near = np.ones(grid.shape, bool)
    own = region.columns["lat"], geometry.near(region.columns["lon"], centre)
    for cells, places in zip((lat, lon), own, strict=True):
        margin = max(_MARGIN_DEGREES, np.ptp(places) / 2)
        is_near &= (cells > places.min() - margin) & (cells < places.max() + margin)
    rows, columns = (np.flatnonzero(is_near.any(axis=other)) for other in (1, 0))
    if min(len(rows), len(columns)) < 2:
        return {}
    # A box may lie across the grid's seam.
    columns = columns[np.argsort(lon[rows[0], columns], kind="stable")]
    rows, columns = (index[:: 1 + len(index) // _MOST_CELLS_A_SIDE] for index in (rows, columns))
    # Running totals need the steps on both sides of a day.
    steps = np.flatnonzero((axis.whole_days >= first - 2) & (axis.whole_days <= last + 2))
    west = columns.min()
    values = field.values[
        steps[0] : steps[-1] + 1, rows[0] : rows[-1] + 1, west : columns.max() + 1
    ]
    values = field.memory.read_once(values)[:, rows - rows[0]][:, :, columns - west]
    if field.meaning.flow == "depth" and options.accumulation is None:
        options = replace(options, accumulation="step")  # as the whole record has shown
    daily = clean_daily(replace(field, values=values), axis.take(steps), options)
    assert daily.time is not None
    days = load(daily.values).values[np.isin(daily.time.whole_days, range(first, last + 1))]
    dims, box = ("map_row", "map_column"), np.ix_(rows, columns)
    about = {"long_name": "mean of the event's days", "units": daily.meaning.units}
    return {
        "event_map": (dims, days.mean(axis=0), about),
        "event_map_y": (dims, lat[box], {"long_name": "degrees north"}),
        "event_map_x": (dims, lon[box], {"long_name": "degrees east"}),
    }
