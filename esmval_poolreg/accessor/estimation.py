"""The accessor's methods that fit a pool and attribute an event."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from esmval_poolreg.options.analysis import (
    AttributeOptions,
    FitOptions,
)
from esmval_poolreg.options.signatures import Model, Places, given, takes

if TYPE_CHECKING:
    from esmval_poolreg import (
        Attribution,
        Fit,
        Selection,
    )


class EstimationMethods:
    _data: xr.Dataset | xr.DataArray

    @takes(FitOptions)
    def fit(
        self,
        variable: str | None = None,
        *,
        covariate: Any,
        locations: Places | None = None,
        target: Places | None = None,
        season: str | Sequence[int] | None = None,
        window: int | None = None,
        extreme: Literal["max", "min"] | None = None,
        model: Model | None = None,
        distribution: Literal["gev", "gumbel", "normal", "lognormal"] | None = None,
        hypothesis: Literal["equal", "scaling"] | None = None,
        pooling: Literal["full", "partial"] | None = None,
        n_resamples: int | None = None,
        seed: int = 0,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        tiles: Any = None,
        min_coverage: float | None = None,
        threads: int | None = None,
        first_year: int | None = None,
        reduce: Literal["extreme", "mean", "sum"] | None = None,
        accept: str | Sequence[str] = (),
        independent: bool | None = None,
        interval: Literal["profile", "percentile", "bca"] | None = None,
        mask: Any = None,
        shape_prior: Any = None,
    ) -> Fit:
        """Fit one model to a pool, or to one series.

        Under ``hypothesis="scaling"`` each location keeps a factor or offset, and results refer to
        `target`. `n_resamples` is the number of resamples of whole years behind the intervals.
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
        target : Places
            The location that results refer to, under scaling or partial pooling.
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
        pooling : Literal['full', 'partial'], default 'full'
            full: one fit to the pool, as in the paper. partial: every location informs the target,
            as far as the data bears out.
        n_resamples : int
            Bootstrap replicates. The default is 2,000, or more if many tests need it.
        seed : int, default 0
            The seed of the bootstrap.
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
        first_year : int
            Leave out the years before this one.
        reduce : Literal['extreme', 'mean', 'sum'], default 'extreme'
            What a block gives: its extreme, or its mean or sum, also from monthly data. `extreme`
            then names the tail: ``'min'`` for a drought.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.
        independent : bool, default False
            Take years and members as independent, which gives shorter intervals.
        interval : Literal['profile', 'percentile', 'bca'], default 'profile'
            The intervals: from the likelihood (profile), or from a percentile or bca bootstrap.
        mask : Any
            Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or
            orog.nc<1000. Also a DataArray on any grid: boolean, a fraction or percent. Half or more
            counts.
        shape_prior : Any
            A normal prior on the GEV shape: its mean and spread, or auto for the usual one.

        Returns
        -------
        Fit
            The parameters, with methods for return levels and return periods.

        Raises
        ------
        InputError
            An option is invalid, or the record is too short to fit.

        See Also
        --------
        Fit.return_level : Levels from the fit.
        Selection.fit : The fit to a selected pool.

        Notes
        -----
        The GEV is ``G(x) = exp(-(1 + gamma (x - m) / s) ** (-1 / gamma))``. At the covariate ``c``,
        the scale model has ``m = mu f`` and ``s = sigma f``, with ``f = exp(alpha c / mu)``. The
        shift model has ``m = mu + alpha c`` and ``s = sigma``. Standard errors allow for dependence
        between locations.
        For minima, this holds for the negated values.

        References
        ----------
        Zanger et al. (2023), Extremes, doi:10.1007/s10687-023-00480-y, section 2.

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> values = np.random.default_rng(1).gumbel(30, 8, (70, 3))  # synthetic
        >>> maxima = xr.DataArray(values, {"year": range(1951, 2021), "location": list("ABC")})
        >>> fit = maxima.poolreg.fit(covariate="gistemp")
        >>> round(fit.return_level(10, gmst=0.3))  # drawn from a law with 48
        46
        """
        checked = FitOptions.create(given(locals()))
        from esmval_poolreg.analysis.pooling.pooled_fit import fit_pool
        from esmval_poolreg.results.fit import Fit

        return Fit(fit_pool(self._data, checked))._announced()

    @takes(AttributeOptions)
    def attribute(
        self,
        variable: str | None = None,
        *,
        covariate: Any,
        event: float | None = None,
        return_period: float | None = None,
        event_year: int | None = None,
        warming: float | None = None,
        further_warming: float | None = None,
        include_event: bool | None = None,
        selection: Selection | str | PathLike[str] | None = None,
        observed: Attribution | str | PathLike[str] | None = None,
        model: Model | None = None,
        distribution: Literal["gev", "gumbel", "normal", "lognormal"] | None = None,
        hypothesis: Literal["equal", "scaling"] | None = None,
        pooling: Literal["full", "partial"] | None = None,
        confidence: float | None = None,
        interval: Literal["profile", "percentile", "bca"] | None = None,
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
        n_resamples: int | None = None,
        seed: int | None = None,
        threads: int | None = None,
        target: Places | None = None,
        last_year: int | None = None,
        homogeneity: bool | None = None,
        name: str | None = None,
        first_year: int | None = None,
        counterfactuals: Mapping[str, Mapping[str, float]] | None = None,
        rate_climatology: bool | None = None,
        reduce: Literal["extreme", "mean", "sum"] | None = None,
        accept: str | Sequence[str] | None = None,
        model_return_period: float | None = None,
        future_last_year: int | None = None,
        independent: bool | None = None,
        mask: Any = None,
        event_date: Any = None,
        shape_prior: Any = None,
    ) -> Attribution:
        """Estimate how warming changed an event's odds and intensity, in a pool or one series.

        All locations are pooled. Ensemble members enter one fit, and count for less if their years
        agree. The covariate is this dataset's own GMST.

        Unless they are given or inherited, `warming` is
        1.3 K, `confidence` 0.95, and `model` and `hypothesis` are as in `select`.

        Parameters
        ----------
        variable : str
            The variable to use, if the data has several.
        covariate : Any
            Global mean temperature: gistemp, a table, or a NetCDF file of global tas. Also an array
            over ``year``, which is used as it is; anything that `gmst` takes; or a mapping of
            several. The one named ``gmst``, or else the first, is the measure of warming.
        event : float
            The event's value; by default the target's in the event year. It is in the units of the
            block extremes.
        return_period : float
            The event as a return period.
        event_year : int
            The year whose climate is the present; by default the data's last.
        warming : float, default 1.3
            How much cooler the past climate is, in K.
        further_warming : float
            Also compare the present with a climate this much warmer. That comes from a fit up to
            `future_last_year`.
        include_event : bool, default True
            Whether the event's year enters the fit.
        selection : Selection | str | PathLike[str]
            A selection to `apply` first, or the path of a saved one.
        observed : Attribution | str | PathLike[str]
            For a climate model, the result from observations, or its path. It sets the return
            period, event year, warming, model and confidence, and the climate model is rated
            against it.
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
        pooling : Literal['full', 'partial'], default 'full'
            full: one fit to the pool, as in the paper. partial: every location informs the target,
            as far as the data bears out.
        confidence : float, default 0.95
            The level of the intervals.
        interval : Literal['profile', 'percentile', 'bca'], default 'profile'
            The intervals: from the likelihood (profile), or from a percentile or bca bootstrap.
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
        n_resamples : int
            Bootstrap replicates. The default is 2,000, or more if many tests need it.
        seed : int, default 0
            The seed of the bootstrap.
        threads : int
            Threads to use; all cores by default. Results do not change.
        target : Places
            The location that results refer to, under scaling or partial pooling.
        last_year : int
            The last year of the fit to observations; by default the event year. In a study, models
            take it through `per_dataset`.
        homogeneity : bool, default False
            Also test the pool's homogeneity in the data.
        name : str
            The dataset's name in a synthesis.
        first_year : int
            Leave out the years before this one.
        counterfactuals : Mapping[str, Mapping[str, float]]
            Named other climates to compare the present with. Each sets further covariates to
            values, or gmst by a difference from the present. As in ``{'neutral': {'nao': 0},
            'half': {'gmst': -0.5}}``.
        rate_climatology : bool, default False
            Let a model's seasonal cycle and spatial pattern count in its rating.
        reduce : Literal['extreme', 'mean', 'sum'], default 'extreme'
            What a block gives: its extreme, or its mean or sum, also from monthly data. `extreme`
            then names the tail: ``'min'`` for a drought.
        accept : str | Sequence[str]
            Turn the warnings with this code, which you have checked, into notes.
        model_return_period : float
            The return period that models take; by default the observed event's.
        future_last_year : int
            The last year of the fit for further warming; by default the data's last.
        independent : bool, default False
            Take years and members as independent, which gives shorter intervals.
        mask : Any
            Limit tiles to land, or by a file: of polygons, or NetCDF as in sftlf.nc or
            orog.nc<1000. Also a DataArray on any grid: boolean, a fraction or percent. Half or more
            counts.
        event_date : Any
            The event's day, or its first and last. It sets the event's year and value. The value is
            the extreme of the windows that touch these days.
        shape_prior : Any
            A normal prior on the GEV shape: its mean and spread, or auto for the usual one.

        Returns
        -------
        Attribution
            The probability ratio, the change in intensity and the return period, with intervals.

        Raises
        ------
        InputError
            An option is invalid, or the data lacks the event, or the covariate lacks the event's
            year.

        See Also
        --------
        esmval_poolreg.attribute : A whole study, with models and their synthesis.

        Notes
        -----
        Let ``p1`` and ``p0`` be the event's yearly chance in the present climate and in one that is
        `warming` cooler, and ``x1`` and ``x0`` the levels with the chance ``p1``. The probability
        ratio is ``p1 / p0``, the intensity change ``x1 - x0``, and the relative change
        ``100 (x1 - x0) / x0``.

        References
        ----------
        Philip et al. (2020), doi:10.5194/ascmo-6-177-2020.

        Examples
        --------
        >>> import numpy as np, xarray as xr
        >>> values = np.random.default_rng(1).gumbel(30, 8, (70, 3))  # synthetic
        >>> maxima = xr.DataArray(values, {"year": range(1951, 2021), "location": list("ABC")})
        >>> gmst = xr.DataArray(np.linspace(0, 1.2, 70), {"year": maxima.year})
        >>> result = (maxima * 1.2**gmst).poolreg.attribute(covariate=gmst, return_period=50)
        >>> bool(result.to_dataset().probability_ratio.sel(bound="lower") > 1)
        True
        """
        checked = AttributeOptions.create(given(locals(), "selection", "observed"))
        from esmval_poolreg.analysis.protocol.run import attribute_one
        from esmval_poolreg.results.attribution import Attribution, observed_dataset
        from esmval_poolreg.results.selection import optional_region

        region = optional_region(selection)
        return Attribution(
            attribute_one(self._data, checked, region, observed_dataset(observed))
        )._announced()
