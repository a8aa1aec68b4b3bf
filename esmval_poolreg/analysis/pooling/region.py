"""A selected region with the data behind it: its fit, and the fits of other pools."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.margin_models import build_margins
from esmval_poolreg.analysis.pooling import plot_data
from esmval_poolreg.analysis.pooling.pool import BOUNDS, Pool, PooledFitError
from esmval_poolreg.analysis.pooling.return_levels import Query, return_levels
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.analysis.usable_locations import value_problems
from esmval_poolreg.data.inputs import names_built_in_model
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import InputError
from esmval_poolreg.options.analysis import FitOptions
from esmval_poolreg.options.checks import Label
from esmval_poolreg.stats.arrays import Bools
from esmval_poolreg.stats.multiplicity import adjust_p_values, is_rejected


@dataclass(frozen=True)
class Region:
    """A selection's Dataset, and the user's `MarginModel`, which a Dataset cannot hold."""

    dataset: xr.Dataset
    user_model: Any = None

    @property
    def pooled(self) -> list[Label]:
        return list(self.dataset["location"].values[self.dataset["pooled"].values].tolist())

    @property
    def target(self) -> list[Label]:
        return list(self.dataset["location"].values[self._having("target")].tolist())

    def least_alike(self, most: int) -> list[Label]:
        """Return the pooled locations that came closest to being rejected."""
        order = np.argsort(self.dataset["p_value"].values, kind="stable")
        labels = self.dataset["location"].values[order][self._having("pooled")[order]]
        return list(labels[:most].tolist())

    def model_options(self, model: Any = None) -> dict[str, Any]:
        """Return the model and hypothesis, as options for a fit."""
        settings = self.dataset.attrs
        built_in = names_built_in_model(settings["model"], settings["built_in_model"])
        model = model or (settings["model"] if built_in else self.user_model)
        if model is None:
            raise InputError(
                f"This selection used the MarginModel {settings['model']!r}, which a file cannot "
                "hold. Pass it as model."
            )
        hypothesis = "scaling" if settings["hypothesis"] == "scaling" else "equal"
        return {"model": model, "hypothesis": hypothesis}

    def fit(self, given: Mapping[str, Any], members: Bools | None = None) -> Pool:
        """Fit the selected pool, or other members."""
        members = self.dataset["pooled"].values if members is None else members
        panel = Panel.restore(self.dataset).take(np.flatnonzero(members))
        return Pool.of(panel, self._fit_options(given))

    def compare(
        self,
        period: float,
        gmst: float | None,
        year: int | None,
        confidence: float,
        given: Mapping[str, Any],
    ) -> pd.DataFrame:
        """Return the target's level from each pool. Equal pools are fitted once."""
        usable = value_problems(Panel.restore(self.dataset), self._fit_options(given)) == ""
        everything = usable & ~self._having("duplicate series")
        adjusted = {name: self._pool_under(name) for name in ("none", "bh", "holm", "by")}
        pools = {"target alone": self._having("target"), **adjusted, "all": everything}
        rows: dict[bytes, dict[str, float]] = {}
        for name, members in pools.items():
            if members.tobytes() not in rows:
                rows[members.tobytes()] = row = {"locations": float(members.sum())}
                try:
                    pool = self.fit(given, members)
                except PooledFitError as error:
                    Record().warn(f"{name}: {error}")
                    continue
                level = return_levels(pool, period, Query(gmst, year, confidence=confidence))
                row |= {"effective_locations": pool.fit.effective_locations}
                row |= pool.named(pool.fit.parameters)
                row |= dict(zip(BOUNDS, level.values.tolist(), strict=True))
        table = [rows[members.tobytes()] for members in pools.values()]
        return pd.DataFrame(table, pd.Index(list(pools), name="pool")).astype({"locations": int})

    def trends(self, location: Label, model: Any = None) -> xr.Dataset:
        panel = Panel.restore(self.dataset)
        margins = build_margins(panel, self._fit_options({"model": model}), Record(quiet=True))
        row = int(panel.locations.find([location], "location", [])[0])
        return plot_data.trends(panel, margins, np.flatnonzero(self._having("target")), row)

    def _having(self, *statuses: str) -> Bools:
        return np.isin(self.dataset["status"].values, statuses)

    def _pool_under(self, adjust: str) -> Bools:
        """Return the pool that another adjustment of the same p-values gives."""
        dataset = self.dataset
        steps = (
            dataset["step"].values if "step" in dataset else np.arange(dataset.sizes["location"])
        )
        _, first, test = np.unique(steps, return_index=True, return_inverse=True)
        adjusted = adjust_p_values(dataset["p_value"].values[first], adjust)
        passed = np.isfinite(adjusted) & ~is_rejected(adjusted, dataset.attrs["significance"])
        if "step" in dataset:  # Step 0 holds what is not in the sequence.
            passed[1:] = np.logical_and.accumulate(passed[1:])
        return (passed[test] | self._having("target", "included")) & ~self._having("excluded")

    def _fit_options(self, given: Mapping[str, Any]) -> FitOptions:
        own = {"seed": self.dataset.attrs["seed"], "target": self.target[:1]}
        own |= self.model_options(given.get("model"))
        return FitOptions.create(own | {k: v for k, v in given.items() if v is not None})
