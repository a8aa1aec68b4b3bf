"""The accessor for several climate models at once."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from esmval_poolreg.data.forms.notes import findings_in
from esmval_poolreg.data.reading.joining.members import by_name
from esmval_poolreg.findings.finding import announce
from esmval_poolreg.findings.grouping import grouped
from esmval_poolreg.options.analysis import (
    ApplyOptions,
    AttributeOptions,
)
from esmval_poolreg.options.signatures import Model, Places, given, takes

if TYPE_CHECKING:
    from esmval_poolreg import (
        Attribution,
        Ensemble,
        Selection,
    )


@xr.register_datatree_accessor("poolreg")
class EnsembleAccessor:
    """``tree.poolreg``, on a DataTree whose leaves are models; or `wrap` of a mapping of them.

    Leaves whose paths name members or experiments, as in ``CanESM5/ssp585/r1i1p1f1``, are
    attributed as one model. In a mapping, a model may also be a list of its members.
    """

    def __init__(self, models: xr.DataTree | Mapping[str, Any]) -> None:
        self._models = models

    @takes(ApplyOptions)
    def apply(
        self,
        selection: Selection | str | PathLike[str],
        *,
        variable: str | None = None,
        units: str | None = None,
        accumulation: Literal["step", "hourly", "daily", "since-midnight", "since-start"]
        | None = None,
        daily: Literal["mean", "max", "min", "sum"] | None = None,
        overlap: Literal["first", "last"] | None = None,
        pooling: Literal["full", "partial"] | None = None,
        accept: str | Sequence[str] = (),
    ) -> Any:
        """Apply a selection to each model. The options are those of `PoolregAccessor.apply`.

        Parameters
        ----------
        selection : Selection | str | PathLike[str]
            A selection, or the path of a saved one.

        Returns
        -------
        DataTree or dict
            Each model's block extremes in the pool, in the form that was given.

        Raises
        ------
        InputError
            An option is invalid, or a model does not cover the selection's target.

        See Also
        --------
        PoolregAccessor.apply : The same for one dataset.

        Examples
        --------
        >>> list(poolreg.wrap({"M": maxima}).apply(selection=selection))
        ['M']
        """
        checked = ApplyOptions.create(given(locals(), "selection"))
        from esmval_poolreg.analysis.attribution.apply import apply_each
        from esmval_poolreg.results.selection import region_of

        pools = apply_each(by_name(self._models), region_of(selection), checked)
        announce(grouped({name: findings_in(pool) for name, pool in pools.items()}))
        return xr.DataTree.from_dict(pools) if isinstance(self._models, xr.DataTree) else pools

    @takes(AttributeOptions)
    def attribute(
        self,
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
        confidence: float | None = None,
        interval: Literal["profile", "percentile", "bca"] | None = None,
        pooling: Literal["full", "partial"] | None = None,
        variable: str | None = None,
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
    ) -> Ensemble:
        """Attribute an event in each model, as `PoolregAccessor.attribute` does in one.

        The options are those of that method, but `covariate` is a mapping or DataTree with each
        model's own GMST under its name. The models run as Dask tasks. One that cannot be used does
        not stop the others.

        Parameters
        ----------
        selection : Selection | str | PathLike[str]
            A selection to `apply` first, or the path of a saved one.
        observed : Attribution | str | PathLike[str]
            For a climate model, the result from observations, or its path. It sets the return
            period, event year, warming, model and confidence, and the climate model is rated
            against it.

        Returns
        -------
        Ensemble
            Each usable model's `Attribution`, and the reasons of the others.

        Raises
        ------
        InputError
            An option is invalid. A model that cannot be used is left out, with a warning.

        See Also
        --------
        PoolregAccessor.attribute : The equations.
        esmval_poolreg.attribute : A whole study.

        Examples
        --------
        >>> models = poolreg.wrap({"M": maxima.sel(location=["A", "B"])})
        >>> list(models.attribute(covariate={"M": warming}, observed=attribution, n_resamples=99))
        ['M']
        """
        checked = AttributeOptions.create(given(locals(), "selection", "observed"))
        from esmval_poolreg.analysis.protocol.run import attribute_models
        from esmval_poolreg.results.attribution import Attribution, observed_dataset
        from esmval_poolreg.results.ensemble import Ensemble
        from esmval_poolreg.results.selection import optional_region

        results, failures = attribute_models(
            self._models, checked, optional_region(selection), observed_dataset(observed)
        )
        ensemble = Ensemble({name: Attribution(found) for name, found in results.items()}, failures)
        announce(ensemble.findings, checked.accept)
        return ensemble
