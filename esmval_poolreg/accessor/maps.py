"""The accessor's method that maps every location's pool."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from esmval_poolreg.options.analysis import PoolingMapOptions
from esmval_poolreg.options.signatures import Model, Places, given, takes

if TYPE_CHECKING:
    from esmval_poolreg import (
        PoolingMap,
    )


class MapMethods:
    _data: xr.Dataset | xr.DataArray

    @takes(PoolingMapOptions)
    def pooling_map(
        self,
        variable: str | None = None,
        *,
        radius: float,
        covariate: Any,
        period: float = 100.0,
        gmst: float | None = None,
        year: int | None = None,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        tiles: Any = None,
        season: str | Sequence[int] | None = None,
        window: int | None = None,
        extreme: Literal["max", "min"] | None = None,
        min_coverage: float | None = None,
        locations: Places | None = None,
        model: Model | None = None,
        hypothesis: Literal["equal", "scaling"] | None = None,
        n_resamples: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        bootstrap: Literal["max-stable", "bivariate"] = "max-stable",
        min_years: int = 20,
        progress: bool = True,
        adjust: Literal["bh", "holm", "by", "none"] = "bh",
        significance: float = 0.1,
        first_year: int | None = None,
        reduce: Literal["extreme", "mean", "sum"] | None = None,
        distribution: Literal["gev", "gumbel", "normal", "lognormal"] | None = None,
        event_year: int | None = None,
        warming: float = 1.3,
        accept: str | Sequence[str] = (),
        independent: bool | None = None,
        mask: Any = None,
    ) -> PoolingMap:
        """Take every location in turn as the target, with its neighbours as the candidates.

        Each pair is tested once, in chunks that run as Dask tasks. Each target adjusts the p-values
        of its own neighbours.

        Parameters
        ----------
        variable : str
            The variable to use, if the data has several.
        radius : float
            How far away a candidate may be: in km, or in the units of x and y.
        covariate : Any
            Global mean temperature: gistemp, a table, or a NetCDF file of global tas. Also an array
            over ``year``, which is used as it is; anything that `gmst` takes; or a mapping of
            several. The one named ``gmst``, or else the first, is the measure of warming.
        period : float, default 100.0
            The return period of the mapped level.
        gmst : float
            The climate to report, by its GMST.
        year : int
            The climate to report, by its year; else the last.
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
        season : str | Sequence[int], default 'annual'
            The months of a block. A winter belongs to the year it ends in. ``'annual'``, or a run
            of months: ``'AMJJAS'``, ``'Nov-Mar'``, ``'Jul'``, ``[6, 7]``.
        window : int, default 1
            Take extremes of means over this many days. A window counts only if it lies inside the
            block and none of its days is missing.
        extreme : Literal['max', 'min'], default 'max'
            Maxima (max) or minima (min).
        min_coverage : float, default 0.9
            A block with less than this share of its days is missing.
        locations : Places
            Use only these locations: labels or points. A label is the reference's.
        model : Literal['scale', 'shift', 'shift-scale', 'stationary'] or MarginModel
            scale (rain), shift (temperature), shift-scale, stationary, or file.py:name. With
            warming, ``'scale'`` (the default) multiplies all values by one factor, and ``'shift'``
            adds one amount. ``'shift-scale'`` also lets the spread change, and ``'stationary'`` has
            no trend.
        hypothesis : Literal['equal', 'scaling'], default 'equal'
            equal distributions, or scaling: equal up to a factor (an offset, for shift models).
        n_resamples : int
            Bootstrap replicates. The default is 2,000, or more if many tests need it.
        seed : int, default 0
            The seed of the bootstrap.
        threads : int
            Threads to use; all cores by default. Results do not change.
        bootstrap : Literal['max-stable', 'bivariate'], default 'max-stable'
            max-stable: one process for the region. bivariate: a model for each pair. The process
            needs coordinates.
        min_years : int, default 20
            A location with fewer years is not tested.
        progress : bool, default True
            Show a progress bar on long runs.
        adjust : Literal['bh', 'holm', 'by', 'none'], default 'bh'
            The correction for multiple tests: bh, holm, by or none. ``'bh'`` (Benjamini and
            Hochberg) limits the expected share of false rejections, and ``'by'`` (Benjamini and
            Yekutieli) does so under any dependence. ``'holm'`` limits the chance of any false
            rejection. ``'none'`` takes each test alone.
        significance : float, default 0.1
            Reject where the adjusted p-value is at most this.
        first_year : int
            Leave out the years before this one.
        reduce : Literal['extreme', 'mean', 'sum'], default 'extreme'
            What a block gives: its extreme, or its mean or sum, also from monthly data. `extreme`
            then names the tail: ``'min'`` for a drought.
        distribution : Literal['gev', 'gumbel', 'normal', 'lognormal'], default 'gev'
            gev or gumbel for extremes; normal or lognormal for totals and means. ``'gumbel'`` is a
            GEV with shape 0. ``'lognormal'`` suits positive, skewed totals.
        event_year : int
            The year whose values are attributed; by default the data's last.
        warming : float, default 1.3
            How much cooler the past climate is, in K.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.
        independent : bool, default False
            Take years and members as independent, which gives shorter intervals.
        mask : Any
            Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or
            orog.nc<1000. Also a DataArray on any grid: boolean, a fraction or percent. Half or more
            counts.

        Returns
        -------
        PoolingMap
            Each location's pool size, and its return level with and without pooling.

        Raises
        ------
        InputError
            An option is invalid, or the locations have no coordinates.

        See Also
        --------
        select : The same test for one target.

        Notes
        -----
        A target's pool is itself and each location within `radius` whose adjusted p-value is above
        `significance`.

        References
        ----------
        Zanger et al. (2023), Extremes, doi:10.1007/s10687-023-00480-y, section 2.

        Examples
        --------
        >>> pools = maxima.poolreg.pooling_map(covariate=warming, radius=200, n_resamples=99)
        >>> pools.to_dataset().pool_size.values
        array([2., 2., 1.])
        """
        checked = PoolingMapOptions.create(given(locals()))
        from esmval_poolreg.analysis.homogeneity.pooling_map import pooling_map
        from esmval_poolreg.results.pooling_map import PoolingMap

        return PoolingMap(pooling_map(self._data, checked))._announced()
