"""The accessor's methods that turn data into other data."""

from __future__ import annotations

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from esmval_poolreg.data.forms.notes import findings_in
from esmval_poolreg.findings.finding import announce
from esmval_poolreg.options.analysis import ApplyOptions
from esmval_poolreg.options.data import (
    BlockOptions,
    ReadOptions,
    TileOptions,
)
from esmval_poolreg.options.origins import Origin, layer
from esmval_poolreg.options.signatures import given, takes

if TYPE_CHECKING:
    from esmval_poolreg import (
        Selection,
    )


class PreparationMethods:
    _data: xr.Dataset | xr.DataArray

    @takes(TileOptions, ReadOptions)
    def tiles(
        self,
        variable: str | None = None,
        *,
        lon: Sequence[float] | None = None,
        lat: Sequence[float] | None = None,
        polygons: Any = None,
        label: str | None = None,
        min_valid: float = 0.5,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        mask: Any = None,
    ) -> Any:
        """Average a daily grid over tiles, weighting each cell by the area it shares with a tile.

        Without `variable`, all variables are averaged.

        Parameters
        ----------
        variable : str
            The variable to use, if the data has several.
        lon : Sequence[float]
            Start, stop and step. In degrees. Tiles are numbered from 1, row by row from the south-
            west corner.
        lat : Sequence[float]
            Start, stop and step.
        polygons : Any
            Polygons, in place of boxes. A GeoJSON file or shapefile, a GeoDataFrame, or shapely
            polygons by label.
        label : str
            The field that names the polygons.
        min_valid : float, default 0.5
            The least share of a tile's area that must have data on a day.
        units : str
            The data's units, if it states none or the wrong ones.
        accumulation : Literal['step', 'hourly', 'daily', 'since-midnight', 'since-start']
            What a depth of rain is the total of: its own step, one hour (hourly), one day (daily),
            the day so far (since-midnight), or the run so far (since-start).
        daily : Literal['mean', 'max', 'min', 'sum']
            How sub-daily steps make a day: mean, max, min or sum. Known for usual variables.
        overlap : Literal['first', 'last']
            Which to keep where a time step comes twice with different values: first or last.
        mask : Any
            Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or
            orog.nc<1000. Also a DataArray on any grid: boolean, a fraction or percent. Half or more
            counts.

        Returns
        -------
        Dataset or DataArray
            Daily means over ``location``; lazy if the data is.

        Raises
        ------
        InputError
            An option is invalid, or the data is no grid, or lies outside the tiles.

        See Also
        --------
        block_maxima : The next step.

        Notes
        -----
        A tile's value is ``sum(a x) / sum(a)`` over its cells with data, where ``a`` is the shared
        area. Means come before maxima, since the mean of maxima is another, larger quantity.

        Examples
        --------
        >>> daily.poolreg.tiles(lon=(6, 8, 1), lat=(50, 51)).sizes["location"]
        2
        """
        chosen = layer(Origin.STATED, given(locals()))
        from esmval_poolreg.data.reduction import tiles

        return tiles(self._data, TileOptions.settle(chosen), ReadOptions.settle(chosen))

    @takes(BlockOptions)
    def block_maxima(
        self,
        variable: str | None = None,
        *,
        season: str | Sequence[int] | None = None,
        window: int | None = None,
        extreme: Literal["max", "min"] | None = None,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        tiles: Any = None,
        min_coverage: float | None = None,
        reduce: Literal["extreme", "mean", "sum"] | None = None,
        mask: Any = None,
    ) -> Any:
        """Reduce daily values to one extreme, mean or sum a year.

        Precipitation comes out in mm per day, and its sums in mm.

        Without `variable`, all variables are reduced.

        Parameters
        ----------
        variable : str
            The variable to use, if the data has several.
        season : str | Sequence[int], default 'annual'
            The months of a block. A winter belongs to the year it ends in. ``'annual'``, or a run
            of months: ``'AMJJAS'``, ``'Nov-Mar'``, ``'Jul'``, ``[6, 7]``.
        window : int, default 1
            Take extremes of means over this many days. A window counts only if it lies inside the
            block and none of its days is missing.
        extreme : Literal['max', 'min'], default 'max'
            Maxima (max) or minima (min).
        units : str
            The data's units, if it states none or the wrong ones.
        accumulation : Literal['step', 'hourly', 'daily', 'since-midnight', 'since-start']
            What a depth of rain is the total of: its own step, one hour (hourly), one day (daily),
            the day so far (since-midnight), or the run so far (since-start).
        daily : Literal['mean', 'max', 'min', 'sum']
            How sub-daily steps make a day: mean, max, min or sum. Known for usual variables.
        overlap : Literal['first', 'last']
            Which to keep where a time step comes twice with different values: first or last.
        tiles : Any
            Average a grid over tiles before taking maxima: start:stop:step in degrees, or a file of
            polygons. Also a mapping of the arguments of `tiles`.
        min_coverage : float, default 0.9
            A block with less than this share of its days is missing.
        reduce : Literal['extreme', 'mean', 'sum'], default 'extreme'
            What a block gives: its extreme, or its mean or sum, also from monthly data. `extreme`
            then names the tail: ``'min'`` for a drought.
        mask : Any
            Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or
            orog.nc<1000. Also a DataArray on any grid: boolean, a fraction or percent. Half or more
            counts.

        Returns
        -------
        Dataset or DataArray
            The data with ``time`` replaced by ``year``; lazy if the data is.

        Raises
        ------
        InputError
            An option is invalid, or the time axis or the units cannot be understood.

        See Also
        --------
        tiles : Area means, which come first.

        Notes
        -----
        A block's maximum is the largest mean of `window` consecutive days within it.

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> days = xr.date_range("2020-01-01", "2021-12-31")
        >>> rain = xr.DataArray(np.ones(len(days)), {"time": days}, attrs={"units": "mm/day"})
        >>> rain.loc["2021-07-14"] = 93.0
        >>> rain.poolreg.block_maxima(season="AMJJAS").values
        array([ 1., 93.])
        """
        checked = BlockOptions.create(given(locals()))
        from esmval_poolreg.data.reduction import block_maxima

        return block_maxima(self._data, checked)

    @takes(ApplyOptions)
    def apply(
        self,
        selection: Selection | str | PathLike[str],
        variable: str | None = None,
        *,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        pooling: Literal["full", "partial"] | None = None,
        accept: str | Sequence[str] = (),
    ) -> Any:
        """Find a selection's pool in this data, with its season, window and units.

        Tiles are area-weighted means of the daily field, on any grid. Stations take their cell, or
        their namesake in station data. On a grid of yearly values, each place takes the cell at its
        centre. Locations that share one cell count once, and those that the data does not cover
        are left out with a note; only the target must be covered. For partial pooling, the pool
        is every usable location which the user did not exclude.

        Parameters
        ----------
        selection : Selection | str | PathLike[str]
            A selection, or the path of a saved one.
        variable : str
            The variable to use, if the data has several.
        units : str
            The data's units, if it states none or the wrong ones.
        accumulation : Literal['step', 'hourly', 'daily', 'since-midnight', 'since-start']
            What a depth of rain is the total of: its own step, one hour (hourly), one day (daily),
            the day so far (since-midnight), or the run so far (since-start).
        daily : Literal['mean', 'max', 'min', 'sum']
            How sub-daily steps make a day: mean, max, min or sum. Known for usual variables.
        overlap : Literal['first', 'last']
            Which to keep where a time step comes twice with different values: first or last.
        pooling : Literal['full', 'partial'], default 'full'
            full: one fit to the pool, as in the paper. partial: every location informs the target,
            as far as the data bears out.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.

        Returns
        -------
        Dataset or DataArray
            Block extremes. They remember the selection's model, hypothesis and target, and the
            pooling, which become the defaults of `attribute`, `fit` and `test`.

        Raises
        ------
        InputError
            An option is invalid, or the data does not cover the selection's target.

        See Also
        --------
        select : Makes the selection.

        Examples
        --------
        >>> maxima.poolreg.apply(selection=selection).location.values.tolist()
        ['A', 'B']
        """
        checked = ApplyOptions.create(given(locals(), "selection"))
        from esmval_poolreg.analysis.attribution.apply import apply
        from esmval_poolreg.results.selection import region_of

        pool = apply(self._data, region_of(selection), checked)
        announce(findings_in(pool))
        return pool
