"""A selected region with the data behind it: its fit, and the fits of other pools."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.analysis.margin_models import build_margins
from esmval_poolreg.analysis.pooling import plot_data
from esmval_poolreg.analysis.pooling.pool import BOUNDS, Pool
from esmval_poolreg.analysis.pooling.return_levels import Query, return_levels
from esmval_poolreg.analysis.question import Question, recorded
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.analysis.settling import OF_THE_MODEL, require_model
from esmval_poolreg.analysis.usable_locations import UNUSABLE, value_problems
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import FitError
from esmval_poolreg.findings.finding import warnings_in
from esmval_poolreg.options.analysis import FitOptions, RejectionOptions
from esmval_poolreg.options.checks import Label
from esmval_poolreg.options.origins import Origin, layer
from esmval_poolreg.stats.arrays import Bools
from esmval_poolreg.stats.homogeneity.multiplicity import adjust_p_values, is_rejected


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

    @property
    def accept(self) -> tuple[str, ...]:
        return self.question.options.accept

    @property
    def years(self) -> tuple[int, int]:
        return int(self.dataset["year"].min()), int(self.dataset["year"].max())

    @cached_property
    def rejection(self) -> RejectionOptions:
        return recorded(self.dataset, RejectionOptions)

    @cached_property
    def question(self) -> Question:
        return Question.of(self.dataset, self.user_model)

    def least_alike(self, most: int) -> list[Label]:
        """Return the pooled locations that came closest to being rejected."""
        order = np.argsort(self.dataset["p_value"].values, kind="stable")
        labels = self.dataset["location"].values[order][self._having("pooled")[order]]
        return list(labels[:most].tolist())

    def members(self, pooling: str | None) -> Bools:
        """Return the pool; for partial pooling, every usable location that is not excluded."""
        if pooling != "partial":
            return self.dataset["pooled"].values
        return ~self._having("excluded", *UNUSABLE)

    def fit(self, stated: FitOptions, members: Bools | None = None) -> Pool:
        """Fit the selected pool, or other members."""
        options = self._fit_options(stated)
        members = self.members(options.pooling) if members is None else members
        return Pool.of(Panel.restore(self.dataset).take(np.flatnonzero(members)), options)

    def alternatives(self, stated: FitOptions, record: Record) -> dict[str, Pool | int]:
        """Fit each way to pool, equal ones once. One that fails has only its size."""
        options = self._fit_options(stated)
        usable = value_problems(Panel.restore(self.dataset), options) == ""
        ways = {"target alone": self._having("target")}
        ways |= {name: self._pool_under(name) for name in ("none", "bh", "holm", "by")}
        ways["all"] = usable & ~self._having("duplicate series")
        if isinstance(options.model, str):
            ways["partial"] = self.members("partial")
        fitted: dict[tuple[bytes, str], Pool | int] = {}
        pools = {}
        for name, members in ways.items():
            key = members.tobytes(), "partial" if name == "partial" else "full"
            if key not in fitted:
                try:
                    own = stated.without("interval") if name == "partial" else stated
                    fitted[key] = self.fit(replace(own, pooling=key[1]), members)
                except FitError as error:
                    record.warn("failed-fits", f"{name}: {error}")
                    fitted[key] = int(members.sum())
            pools[name] = fitted[key]
        return pools

    def compare(
        self, pools: Mapping[str, Pool | int], period: float, query: Query, record: Record
    ) -> pd.DataFrame:
        """Return the target's level from each of the `alternatives`."""
        rows: list[dict[str, float]] = []
        for pool in pools.values():
            if isinstance(pool, int):
                rows.append({"locations": pool})
                continue
            level = return_levels(pool, period, query)
            record.notes += warnings_in(pool.record.notes)
            rows.append(
                {"locations": len(pool.panel.values)}
                | {"effective_locations": pool.fit.effective_locations}
                | pool.named(pool.fit.parameters)
                | dict(zip(BOUNDS, level.values.tolist(), strict=True))
            )
        table = pd.DataFrame(rows, pd.Index(list(pools), name="pool")).astype({"locations": int})
        if "partial" in pools and "estimate" in table:
            partial = table["estimate"]["partial"]
            lower, upper = table.loc[self.rejection.adjust, ["lower", "upper"]]
            if partial < lower or partial > upper:
                record.warn(
                    "unlike-pool",
                    f"Partial pooling puts the {period:g}-year level at {partial:.4g}, outside the "
                    f"selected pool's interval of {lower:.4g} to {upper:.4g}. The pool may hold "
                    "locations unlike the target: report both, or use pooling='partial'.",
                )
        return table

    def trends(self, location: Label, model: Any = None) -> xr.Dataset:
        panel = Panel.restore(self.dataset)
        margins = build_margins(
            panel, self._fit_options(FitOptions.create({"model": model})), Record()
        )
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
        passed = np.isfinite(adjusted) & ~is_rejected(adjusted, self.rejection.significance)
        if "step" in dataset:  # Step 0 holds what is not in the sequence.
            passed[1:] = np.logical_and.accumulate(passed[1:])
        return (passed[test] | self._having("target", "included")) & ~self._having("excluded")

    def _fit_options(self, stated: FitOptions) -> FitOptions:
        own = self.question.handed_on(Origin.SELECTION, ("seed", *OF_THE_MODEL))
        own |= layer(Origin.SELECTION, {"target": self.target[:1]})
        options = FitOptions.settle(own, stated.layer)
        require_model(options, self.question.lacking_model)
        return replace(options, accept=self.accept + options.accept)
