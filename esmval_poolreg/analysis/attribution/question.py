"""The settings that define the attribution question, which all datasets of a study share."""

import json
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.data.inherited import INHERITED
from esmval_poolreg.data.meaning.description import has_true_zero
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.time.blocks import BLOCK_OPTIONS, UNKNOWN
from esmval_poolreg.findings.finding import Finding, warning
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.options.base import Scope

#: Results that differ in a strict option cannot be combined.
STRICT = AttributeOptions.names(Scope.STRICT)
_OPTIONS = AttributeOptions.names(Scope.STRICT, Scope.QUESTION)


@dataclass(frozen=True)
class Question:
    """A result's options that belong to the question, and what its data is.

    What a result does not know, as a table does not, is absent and agrees with anything.
    """

    terms: Mapping[str, Any]

    @classmethod
    def of(cls, result: xr.Dataset) -> "Question":
        stored = result.attrs
        terms = {name: stored.get(name) for name in (*_OPTIONS, "quantity")}
        if "covariates" in stored:  # an attribution; those of earlier releases lack some options
            terms["interval"] = stored.get("interval", "bca")
            terms["independent"] = stored.get("independent", 1)
            terms["distribution"] = stored.get("distribution", "gev")
            terms["shape_prior"] = stored.get("shape_prior", "none")
            terms["further covariates"] = sorted(list(json.loads(stored["covariates"]))[1:])
            terms["counterfactuals"] = json.loads(stored.get("counterfactuals", "{}")) or None
        # Leave out options that had no effect on this result, so others do not inherit them.
        idle = []
        if stored.get("season_assumed"):
            idle.append("season")
        if stored.get("statistic") == UNKNOWN:
            idle += ["reduce", "window"]
        if result.sizes.get("location") == 1:
            idle += ["hypothesis", "pooling"]
        if stored.get("pooling") == "partial":
            idle.append("interval")
        return cls({k: v for k, v in terms.items() if v is not None and k not in idle})

    def options(self, given: Mapping[str, Any], fixed: Mapping[str, Any]) -> dict[str, Any]:
        """Return the `given` options, and inherit the rest unless the data has `fixed` them."""
        options = {name: value for name, value in self.terms.items() if name in _OPTIONS}
        if options.get("hypothesis") == "contrast":  # it comes with the user's model
            del options["hypothesis"]
        if (options | dict(fixed) | dict(given)).get("pooling") == "partial":
            options.pop("interval", None)
        return {name: value for name, value in options.items() if name not in fixed} | dict(given)

    def differences(self, other: "Question") -> dict[str, tuple[Any, Any]]:
        """Return both values of each term that differs. A total and a mean differ only in units."""
        pairs = {k: (v, other.terms[k]) for k, v in self.terms.items() if k in other.terms}
        return {
            name: (ours, theirs)
            for name, (ours, theirs) in pairs.items()
            if ours != theirs
            and sorted(map(str, (ours, theirs))) != ["mean", "sum"]
            and name != "counterfactuals"  # they are compared by name
        }

    def objections(self, other: "Question") -> list[Finding]:
        """Warn of what `other` does differently."""
        found = [
            f"{name} is {theirs}, not {ours}"
            for name, (ours, theirs) in self.differences(other).items()
        ]
        message = (
            f"Against the reference, {'; '.join(found)}. It answers another question: use the same "
            "settings, or say why they differ."
        )
        return [warning("different-question", message)] if found else []


def not_inherited(reference: xr.Dataset, result: xr.Dataset) -> list[Finding]:
    """Warn where `observed=` gives another answer than a study with the reference's options."""
    theirs, ours, lacking = reference.attrs, result.attrs, []
    is_longer = ours["first_year"] < theirs.get("stated_first_year", -np.inf)
    if is_longer and "stated_first_year" not in ours:
        lacking.append(f"first_year={theirs['stated_first_year']}")
    for name in ("locations", "tiles"):
        is_wider = result.sizes["location"] > reference.sizes["location"]
        if name in theirs and name not in ours and is_wider:
            lacking.append(name)
    message = (
        f"The observed result was made with {' and '.join(lacking)}, which this dataset does not "
        "inherit. State that here too, or use poolreg.attribute, which gives it to all datasets."
    )
    return [warning("different-question", message)] if lacking else []


def fixed_by(data: Any, selection: Region | None) -> dict[str, Any]:
    """Return the options that the data can no longer change: how its blocks were made."""
    first = data[0] if is_list(data) and data else data
    arrays = first.data_vars.variables.values() if isinstance(first, xr.Dataset) else [first]
    made = [getattr(array, "attrs", {}) for array in arrays]
    attributes = ChainMap(*([selection.dataset.attrs] if selection else made))
    fixed = {name: attributes[name] for name in BLOCK_OPTIONS if name in attributes}
    if fixed.get("reduce") in ("mean", "sum"):  # a mean or sum leaves the choice of tail open
        fixed.pop("extreme", None)
    if "pooling" in json.loads(attributes.get(INHERITED, "{}")):
        fixed["pooling"] = "partial"
    return fixed


def true_zero(result: xr.Dataset) -> bool:
    """Tell whether a result's changes have a meaning in percent."""
    if "true_zero" in result.attrs:
        return bool(result.attrs["true_zero"])
    if "variable" in result.attrs:  # from an earlier release
        return has_true_zero(result.attrs, np.asarray(result.get("series", 1.0)), vouched=True)
    changes = [
        np.ravel(result.get(f"{kind}intensity_change", np.nan))[0] for kind in ("", "relative_")
    ]
    # Opposite signs mean that the level is negative, so a percentage would mislead.
    return not changes[0] * changes[1] < 0
