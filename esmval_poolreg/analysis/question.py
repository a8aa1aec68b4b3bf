"""A result's settings, as its attributes and back. All fallbacks for earlier releases are here."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from esmval_poolreg.data.forms.blocks import BLOCK_OPTIONS, UNKNOWN, Blocks
from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.meaning.description import has_true_zero
from esmval_poolreg.errors import InputError
from esmval_poolreg.findings.finding import Finding, findings_of, warning
from esmval_poolreg.options import checks
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.options.base import Options, Scope
from esmval_poolreg.options.origins import Origin, Setting
from esmval_poolreg.stats.margins.specification import MarginModel

Kind = TypeVar("Kind", bound=Options)
#: The options that all datasets of a study share. Results that differ in a strict one do not mix.
SHARED = AttributeOptions.names(Scope.STRICT, Scope.QUESTION)
STRICT = AttributeOptions.names(Scope.STRICT)
# Options that cannot change a result, and those that are data and stored as such.
_UNRECORDED = ("threads", "progress", "covariate", "per_dataset", "vary")
# These may name files or data, which a result's reader must not go and open.
_NOT_READ_BACK = ("tiles", "mask", "model")
# The attributes `units` and `first_year` say what the fit had, and these what the user said.
_STORED_AS = {"units": "stated_units", "first_year": "stated_first_year"}
_OF_THE_SERIES = ("variable", "meaning", "long_name", "statistic", "season", "season_assumed")
_OF_A_SYNTHESIS = (*_OF_THE_SERIES, "window", "reduce", "n_resamples", "include_event")
_COVARIATES = "further covariates"


def settings_attributes(options: Options, blocks: Blocks | None = None) -> dict[str, object]:
    """Return the options with their origins. `blocks` says which of them the data has settled."""
    names = [name for name in options.names() if name not in _UNRECORDED]
    origins = {name: options.origin(name) for name in names if options.is_chosen(name)}
    described = blocks.described if blocks else ()
    for name in BLOCK_OPTIONS:
        if name not in described:
            continue
        if not options.is_given(name) or getattr(options, name) != getattr(blocks, name):
            origins[name] = Origin.DESCRIBED
    found: dict[str, object] = {name: getattr(options, name) for name in names}
    return found | {"origins": {name: origin.name.lower() for name, origin in origins.items()}}


def as_attribute(value: Any) -> Any:
    """NetCDF attributes hold numbers and text; anything else becomes JSON."""
    if isinstance(value, MarginModel):
        return value.name
    if isinstance(value, bool):
        return int(value)
    if isinstance(value, str | int | float | np.generic):
        return value
    return json.dumps(value, default=_for_json, ensure_ascii=False)


def _for_json(value: object) -> object:
    if isinstance(value, Options):
        own = {name: getattr(value, name) for name in value.names()}
        return {name: item for name, item in own.items() if item is not None}
    return os.fspath(value) if isinstance(value, os.PathLike) else type(value).__name__


@dataclass(frozen=True)
class Question:
    """What a result has asked, and of what data.

    `terms` has the attributes that define the question and had an effect. What a result does not
    know, as a row of a table does not, is absent there and agrees with anything.
    """

    options: AttributeOptions
    description: Description
    terms: Mapping[str, object]
    covariates: tuple[str, ...]
    lacking_model: str  # the name of the user's MarginModel, which a file cannot hold
    has_tiles: bool

    @classmethod
    def of(cls, result: xr.Dataset, user_model: object = None) -> "Question":
        stored = _with_fallbacks(result.attrs)
        settings = _settings(stored, AttributeOptions)
        model = str(stored.get("model", ""))
        if is_built_in(model, bool(stored.get("built_in_model"))):
            settings |= _with_origins({"model": model}, stored)
        elif user_model is not None:
            settings |= _with_origins({"model": user_model}, stored)
        description = Description.of(stored)
        covariates = tuple(json.loads(stored.get("covariates", "{}")))
        terms = {name: stored.get(name) for name in (*SHARED, "quantity")}
        terms[_COVARIATES] = sorted(covariates[1:]) if "covariates" in stored else None
        for name in _idle(result, description.blocks):
            terms[name] = None
        return cls(
            AttributeOptions.settle(settings),
            description,
            {name: value for name, value in terms.items() if value is not None},
            covariates,
            "" if "model" in settings else model,
            "tiles" in stored,
        )

    @classmethod
    def foreseen(cls, options: AttributeOptions, blocks: Mapping[str, object]) -> "Question":
        """Return what a result of these options will record, if its data fixes these `blocks`."""
        settings = settings_attributes(options) | dict(blocks)
        settings["built_in_model"] = isinstance(options.model, str)
        stored = {name: as_attribute(own) for name, own in settings.items() if own is not None}
        return cls.of(xr.Dataset(attrs=stored))

    @property
    def blocks(self) -> Blocks:
        return self.description.blocks

    def handed_on(self, origin: Origin, names: Iterable[str]) -> dict[str, Setting]:
        """Return these options as a layer for other data. A default stays nobody's choice."""
        own = self.options.layer
        return {name: own[name]._replace(origin=origin) for name in names if name in own}


def recorded(result: xr.Dataset, kind: type[Kind]) -> Kind:
    """Return those of a result's options that are no part of its question."""
    return kind.settle(_settings(_with_fallbacks(result.attrs), kind))


def is_built_in(model: str, is_said_to_be: bool) -> bool:
    """Check a recorded model's name, since any other would be taken for code to load."""
    return is_said_to_be and model in checks.MODELS


def _with_fallbacks(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """Fill in what earlier releases did without recording it."""
    stored = dict(attributes)
    if "covariates" not in stored:  # a row of a table, or plain numbers
        return stored
    earlier = {"independent": 1, "distribution": "gev", "shape_prior": "none"}
    if stored.get("pooling") != "partial":
        earlier["interval"] = "bca"
    if "origins" not in stored:
        # They took all that a result hands on as chosen, but warned of a default model.
        is_doubted = any(found.code == "unsuited-model" for found in findings_of(stored))
        is_default = is_doubted and stored.get("model") == "scale" and "quantity" not in stored
        names = [name for name in AttributeOptions.names() if not (is_default and name == "model")]
        earlier["origins"] = json.dumps(dict.fromkeys(names, "described"))
    return earlier | stored


def _settings(stored: Mapping[str, Any], kind: type[Options]) -> dict[str, Setting]:
    found = {}
    for name in kind.names():
        value = stored.get(_STORED_AS.get(name, name))
        if value is None or name in _NOT_READ_BACK:
            continue
        try:
            is_json = isinstance(value, str) and value.startswith(("[", "{")) and name != "name"
            found[name] = kind.check(name, json.loads(value) if is_json else value)
        except (InputError, json.JSONDecodeError):  # as hypothesis="contrast" of a user's model
            continue
    return _with_origins(found, stored)


def _with_origins(values: Mapping[str, object], stored: Mapping[str, Any]) -> dict[str, Setting]:
    origins, found = json.loads(stored.get("origins", "{}")), {}
    for name, value in values.items():
        origin = origins.get(name, "default")
        found[name] = Setting(value, Origin[origin.upper()], is_chosen=origin != "default")
    return found


def _idle(result: xr.Dataset, blocks: Blocks) -> list[str]:
    """Return the options that had no effect on this result, so that others do not inherit them."""
    idle = []
    if blocks.is_season_assumed:
        idle.append("season")
    if blocks.statistic == UNKNOWN:
        idle += ["reduce", "window"]
    if result.sizes.get("location") == 1:
        idle += ["hypothesis", "pooling"]
    if result.attrs.get("pooling") == "partial":
        idle.append("interval")
    return idle


def differences(
    ours: Mapping[str, object], theirs: Mapping[str, object]
) -> dict[str, tuple[object, object]]:
    """Return both values of each term that differs. A total and a mean differ only in units."""
    pairs = {name: (value, theirs[name]) for name, value in ours.items() if name in theirs}
    return {
        name: (first, second)
        for name, (first, second) in pairs.items()
        if first != second
        and sorted(map(str, (first, second))) != ["mean", "sum"]
        and name != "counterfactuals"  # they are compared by name
    }


def objections(reference: Mapping[str, object], other: Mapping[str, object]) -> list[Finding]:
    """Warn of the terms in which a dataset differs from the reference."""
    found = [
        f"{name} is {theirs}, not {ours}"
        for name, (ours, theirs) in differences(reference, other).items()
    ]
    message = (
        "This dataset used other settings than the reference, so the results may not be "
        f"comparable: {'; '.join(found)}. Use the same settings, or say why they differ."
    )
    return [warning("different-question", message)] if found else []


def shared_attributes(
    terms: Mapping[str, object], results: Iterable[xr.Dataset]
) -> dict[str, object]:
    """Return what a synthesis records of its results' common question, and of the first's data."""
    stored = next((result.attrs for result in results if "variable" in result.attrs), {})
    described = {name: stored[name] for name in _OF_A_SYNTHESIS if name in stored}
    settings = {"confidence": AttributeOptions.confidence} | described | dict(terms)
    return {k: v for k, v in settings.items() if k not in (_COVARIATES, "counterfactuals")}


def true_zero(result: xr.Dataset) -> bool:
    """Tell whether a result's changes have a meaning in percent."""
    if "true_zero" in result.attrs:
        return bool(result.attrs["true_zero"])
    if "variable" in result.attrs:  # from an earlier release
        series = np.asarray(result.get("series", 1.0))
        return has_true_zero(Description.of(result.attrs), series, vouched=True)
    changes = [
        np.ravel(result.get(f"{kind}intensity_change", np.nan))[0] for kind in ("", "relative_")
    ]
    # Opposite signs mean that the level is negative, so a percentage would mislead.
    return not changes[0] * changes[1] < 0
