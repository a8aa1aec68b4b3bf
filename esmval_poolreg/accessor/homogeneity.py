"""The accessor's methods that test which locations are alike."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from esmval_poolreg.options.analysis import (
    HomogeneityOptions,
    SelectOptions,
)
from esmval_poolreg.options.signatures import Model, Places, given, takes

if TYPE_CHECKING:
    from esmval_poolreg import (
        HomogeneityTest,
        Selection,
    )


class HomogeneityMethods:
    _data: xr.Dataset | xr.DataArray

    @takes(SelectOptions)
    def select(
        self,
        variable: str | None = None,
        *,
        target: Places,
        covariate: Any,
        season: str | Sequence[int] | None = None,
        window: int | None = None,
        extreme: Literal["max", "min"] | None = None,
        model: Model | None = None,
        hypothesis: Literal["equal", "scaling"] | None = None,
        bootstrap: Literal["max-stable", "bivariate"] = "max-stable",
        adjust: Literal["bh", "holm", "by", "none"] = "bh",
        significance: float = 0.1,
        n_resamples: int | None = None,
        seed: int = 0,
        locations: Places | None = None,
        include: Places = (),
        exclude: Places = (),
        nested: str | Sequence[Places] | None = None,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        tiles: Any = None,
        min_coverage: float | None = None,
        threads: int | None = None,
        min_years: int = 20,
        progress: bool = True,
        first_year: int | None = None,
        reduce: Literal["extreme", "mean", "sum"] | None = None,
        distribution: Literal["gev", "gumbel", "normal", "lognormal"] | None = None,
        accept: str | Sequence[str] = (),
        mask: Any = None,
    ) -> Selection:
        """Find the locations whose extremes may be pooled with the target's.

        Each location gets its own GEV fit. A Wald test compares it with the target's, a bootstrap
        that keeps the spatial dependence gives the p-value, and the p-values are adjusted for
        their number. What is not rejected is pooled. That is no proof of homogeneity, so
        knowledge of the region outranks it: see `include` and `exclude`. Data that already has
        one value a year is used as it is.

        Parameters
        ----------
        variable : str
            The variable to use, if the data has several.
        target : Places
            The location of interest: a label or a point, or several. A point is as in ``{'lat':
            50.4, 'lon': 6.9}``.
        covariate : Any
            Global mean temperature: gistemp, a table, or a NetCDF file of global tas. Also an array
            over ``year``, which is used as it is; anything that `gmst` takes; or a mapping of
            several. The one named ``gmst``, or else the first, is the measure of warming.
        season : str | Sequence[int], default 'annual'
            The months of a block. A winter belongs to the year it ends in. ``'annual'``, or a run
            of months: ``'AMJJAS'``, ``'Nov-Mar'``, ``'Jul'``, ``[6, 7]``.
        window : int, default 1
            Take extremes of means over this many days. A window counts only if it lies inside the
            block and none of its days is missing.
        extreme : Literal['max', 'min'], default 'max'
            Maxima (max) or minima (min).
        model : Literal['scale', 'shift', 'shift-scale', 'stationary'] or MarginModel
            scale (rain), shift (temperature), shift-scale, stationary, or file.py:name. With
            warming, ``'scale'`` (the default) multiplies all values by one factor, and ``'shift'``
            adds one amount. ``'shift-scale'`` also lets the spread change, and ``'stationary'`` has
            no trend.
        hypothesis : Literal['equal', 'scaling'], default 'equal'
            equal distributions, or scaling: equal up to a factor (an offset, for shift models).
        bootstrap : Literal['max-stable', 'bivariate'], default 'max-stable'
            max-stable: one process for the region. bivariate: a model for each pair. The process
            needs coordinates.
        adjust : Literal['bh', 'holm', 'by', 'none'], default 'bh'
            The correction for multiple tests: bh, holm, by or none. ``'bh'`` (Benjamini and
            Hochberg) limits the expected share of false rejections, and ``'by'`` (Benjamini and
            Yekutieli) does so under any dependence. ``'holm'`` limits the chance of any false
            rejection. ``'none'`` takes each test alone.
        significance : float, default 0.1
            Reject where the adjusted p-value is at most this.
        n_resamples : int
            Bootstrap replicates. The default is 2,000, or more if many tests need it.
        seed : int, default 0
            The seed of the bootstrap.
        locations : Places
            Use only these locations: labels or points. A label is the reference's.
        include : Places
            Pool this whatever its test says.
        exclude : Places
            Never pool this location.
        nested : str | Sequence[Places]
            Test growing regions rather than pairs, and stop at the first rejection: add locations
            by distance, or in the order given. Give ``'distance'``, or a list of steps, each one
            location or several.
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
        threads : int
            Threads to use; all cores by default. Results do not change.
        min_years : int, default 20
            A location with fewer years is not tested.
        progress : bool, default True
            Show a progress bar on long runs.
        first_year : int
            Leave out the years before this one.
        reduce : Literal['extreme', 'mean', 'sum'], default 'extreme'
            What a block gives: its extreme, or its mean or sum, also from monthly data. `extreme`
            then names the tail: ``'min'`` for a drought.
        distribution : Literal['gev', 'gumbel', 'normal', 'lognormal'], default 'gev'
            gev or gumbel for extremes; normal or lognormal for totals and means. ``'gumbel'`` is a
            GEV with shape 0. ``'lognormal'`` suits positive, skewed totals.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.
        mask : Any
            Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or
            orog.nc<1000. Also a DataArray on any grid: boolean, a fraction or percent. Half or more
            counts.

        Returns
        -------
        Selection
            The pool, each location's test, and the data behind them.

        Raises
        ------
        InputError
            An option is invalid, or the target is not in the data or cannot be fitted.

        See Also
        --------
        test : One hypothesis on a whole set.
        pooling_map : Every location as the target.

        Notes
        -----
        For each location, with ``h`` its parameters less the target's and ``C`` the covariance of
        that difference, the statistic is ``T = h' inv(C) h``. Of ``B`` bootstrap replicates under
        homogeneity, ``k`` are at least as large, and ``p = (1 + k) / (1 + B)``.

        References
        ----------
        Zanger et al. (2023), Extremes, doi:10.1007/s10687-023-00480-y, section 2.

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> values = np.random.default_rng(1).gumbel(30, 8, (70, 3))  # synthetic
        >>> maxima = xr.DataArray(values, {"year": range(1951, 2021), "location": list("ABC")})
        >>> maxima.loc[:, "C"] *= 1.5
        >>> maxima.poolreg.select(target="A", covariate="gistemp", bootstrap="bivariate").pooled
        ['A', 'B']
        """
        checked = SelectOptions.create(given(locals()))
        from esmval_poolreg.analysis.homogeneity.select import select
        from esmval_poolreg.results.selection import Selection

        return Selection(select(self._data, checked), checked.model)._announced()

    @takes(HomogeneityOptions)
    def test(
        self,
        variable: str | None = None,
        *,
        covariate: Any,
        locations: Places | None = None,
        season: str | Sequence[int] | None = None,
        window: int | None = None,
        extreme: Literal["max", "min"] | None = None,
        model: Model | None = None,
        distribution: Literal["gev", "gumbel", "normal", "lognormal"] | None = None,
        hypothesis: Literal["equal", "scaling"] | None = None,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        tiles: Any = None,
        min_coverage: float | None = None,
        n_resamples: int | None = None,
        seed: int = 0,
        threads: int | None = None,
        bootstrap: Literal["max-stable", "bivariate"] = "max-stable",
        min_years: int = 20,
        progress: bool = True,
        first_year: int | None = None,
        reduce: Literal["extreme", "mean", "sum"] | None = None,
        accept: str | Sequence[str] = (),
        mask: Any = None,
    ) -> HomogeneityTest:
        """Test one hypothesis on a whole set of locations.

        A rejection says that the set is not homogeneous, but not which locations differ. More than
        two locations need the max-stable bootstrap, and over three years of data for each.
        `model` and `hypothesis` default as in `select`, or after `apply` to the selection's.

        Parameters
        ----------
        variable : str
            The variable to use, if the data has several.
        covariate : Any
            Global mean temperature: gistemp, a table, or a NetCDF file of global tas. Also an array
            over ``year``, which is used as it is; anything that `gmst` takes; or a mapping of
            several. The one named ``gmst``, or else the first, is the measure of warming.
        locations : Places
            Use only these locations: labels or points. A label is the reference's.
        season : str | Sequence[int], default 'annual'
            The months of a block. A winter belongs to the year it ends in. ``'annual'``, or a run
            of months: ``'AMJJAS'``, ``'Nov-Mar'``, ``'Jul'``, ``[6, 7]``.
        window : int, default 1
            Take extremes of means over this many days. A window counts only if it lies inside the
            block and none of its days is missing.
        extreme : Literal['max', 'min'], default 'max'
            Maxima (max) or minima (min).
        model : Literal['scale', 'shift', 'shift-scale', 'stationary'] or MarginModel
            scale (rain), shift (temperature), shift-scale, stationary, or file.py:name. With
            warming, ``'scale'`` (the default) multiplies all values by one factor, and ``'shift'``
            adds one amount. ``'shift-scale'`` also lets the spread change, and ``'stationary'`` has
            no trend.
        distribution : Literal['gev', 'gumbel', 'normal', 'lognormal'], default 'gev'
            gev or gumbel for extremes; normal or lognormal for totals and means. ``'gumbel'`` is a
            GEV with shape 0. ``'lognormal'`` suits positive, skewed totals.
        hypothesis : Literal['equal', 'scaling'], default 'equal'
            equal distributions, or scaling: equal up to a factor (an offset, for shift models).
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
        first_year : int
            Leave out the years before this one.
        reduce : Literal['extreme', 'mean', 'sum'], default 'extreme'
            What a block gives: its extreme, or its mean or sum, also from monthly data. `extreme`
            then names the tail: ``'min'`` for a drought.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.
        mask : Any
            Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or
            orog.nc<1000. Also a DataArray on any grid: boolean, a fraction or percent. Half or more
            counts.

        Returns
        -------
        HomogeneityTest
            The statistic, its p-value and its null distribution.

        Raises
        ------
        InputError
            An option is invalid, or the locations are too many for the record's length.

        See Also
        --------
        select : Which locations differ from a target.

        Notes
        -----
        With ``h`` the differences between the locations' parameters and ``C`` their covariance,
        ``T = h' inv(C) h``. Of ``B`` replicates, ``k`` are as large: ``p = (1 + k) / (1 + B)``.

        References
        ----------
        Zanger et al. (2023), Extremes, doi:10.1007/s10687-023-00480-y, section 2.

        Examples
        --------
        >>> result = maxima.poolreg.test(covariate=warming, locations=["A", "B"], n_resamples=99)
        >>> result.p_value > 0.1
        True
        """
        checked = HomogeneityOptions.create(given(locals()))
        from esmval_poolreg.analysis.homogeneity.joint_test import test_homogeneity
        from esmval_poolreg.results.homogeneity_test import HomogeneityTest

        result = test_homogeneity(self._data, checked)
        return HomogeneityTest(result)._announced()
