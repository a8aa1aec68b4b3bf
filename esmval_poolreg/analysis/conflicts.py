"""Options that are each valid, but cannot go together.

Every fit asks these rules. So do a study's plan and a recipe's check, before any data is read.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from esmval_poolreg.errors import ConflictError, listing
from esmval_poolreg.options.base import is_stated

Settings = Mapping[str, Any]


def needs_positive_values(given: Settings) -> bool:
    model = given.get("model", "scale")
    if model == "stationary" and given.get("hypothesis") == "scaling":
        return True
    return model == "scale" or given.get("distribution") == "lognormal"


def of_the_fit(given: Settings) -> Iterator[str]:
    """Check a fit's valid options against each other. `units` matters only for a temperature."""
    model, distribution = given.get("model", "scale"), given.get("distribution", "gev")
    is_partial = given.get("pooling") == "partial"
    if distribution == "lognormal" and model not in ("scale", "stationary"):
        yield "Lognormal values scale, as their logarithms shift. Use model='scale'."
    if not isinstance(model, str) or ":" in model:
        if distribution != "gev":
            yield "A MarginModel is a GEV. Drop distribution, or use a built-in model."
        if given.get("hypothesis") == "scaling":
            yield "hypothesis='scaling' is for the built-in models. Give yours a contrast."
        if is_partial:
            yield "Partial pooling is for the built-in models. Use one, or pooling='full'."
        if given.get("shape_prior"):
            yield "shape_prior is for the built-in models. Use one, or drop the prior."
    if given.get("shape_prior") and distribution != "gev":
        yield f"A {distribution} distribution has no shape. Drop shape_prior, or use a GEV."
    if is_partial and given.get("interval", "profile") != "profile":
        yield "Partial pooling has posterior intervals. Drop the option interval."
    if given.get("units") in ("degC", "degF") and needs_positive_values(given):
        yield (
            f"Temperature in {given['units']} has no ratio scale, which this model needs. For "
            "temperature, the usual model is model='shift'."
        )


def of_an_attribution(given: Settings, covariates: Collection[str]) -> Iterator[str]:
    if given.get("model") == "stationary":
        yield "A stationary model has no change to attribute. Use 'scale' or 'shift'."
    if is_stated(given.get("event")) and is_stated(given.get("return_period")):
        yield "Give the event as a value (event) or as a return_period, not as both."
    if given.get("event_date") and any(is_stated(given.get(n)) for n in ("event", "return_period")):
        yield "event_date gives the event its value, so drop event and return_period."
    for label, values in (given.get("counterfactuals") or {}).items():
        if covariates and (unknown := [n for n in values if n not in ("gmst", *covariates)]):
            yield (
                f"The counterfactual {label!r} sets {listing(unknown)}, but the covariates are: "
                f"{listing(covariates)}. Add it to covariate."
            )


def refuse(*conflicts: str) -> None:
    if conflicts:
        raise ConflictError(" ".join(conflicts))
