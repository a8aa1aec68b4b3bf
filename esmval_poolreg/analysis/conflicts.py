"""Options that are each valid, but cannot go together.

Every fit asks these rules. So do a study's plan and a recipe's check, before any data is read.
"""

from collections.abc import Collection, Iterator

from esmval_poolreg.errors import ConflictError, listing
from esmval_poolreg.options.analysis import AttributeOptions, FitOptions, ModelOptions


def needs_positive_values(options: ModelOptions) -> bool:
    if options.model == "stationary" and options.hypothesis == "scaling":
        return True
    return options.model == "scale" or options.distribution == "lognormal"


def of_the_fit(options: ModelOptions, units: str = "") -> Iterator[str]:
    """Check a fit's valid options against each other. `units` matters only for a temperature."""
    fit = options if isinstance(options, FitOptions) else FitOptions()
    model, distribution, is_partial = options.model, options.distribution, fit.pooling == "partial"
    if distribution == "lognormal" and model not in ("scale", "stationary"):
        yield "Lognormal values scale, as their logarithms shift. Use model='scale'."
    if not isinstance(model, str):
        if distribution != "gev":
            yield "A MarginModel is a GEV. Drop distribution, or use a built-in model."
        if options.hypothesis == "scaling":
            yield "hypothesis='scaling' is for the built-in models. Give yours a contrast."
        if is_partial:
            yield "Partial pooling is for the built-in models. Use one, or pooling='full'."
        if fit.shape_prior:
            yield "shape_prior is for the built-in models. Use one, or drop the prior."
    if fit.shape_prior and distribution != "gev":
        yield f"A {distribution} distribution has no shape. Drop shape_prior, or use a GEV."
    if is_partial and fit.interval != "profile":
        yield "Partial pooling has posterior intervals. Drop the option interval."
    if units in ("degC", "degF") and needs_positive_values(options):
        yield (
            f"Temperature in {units} has no ratio scale, which this model needs. For "
            "temperature, the usual model is model='shift'."
        )


def of_an_attribution(options: AttributeOptions, covariates: Collection[str]) -> Iterator[str]:
    has_value, has_period = options.event is not None, options.return_period is not None
    if options.model == "stationary":
        yield "A stationary model has no change to attribute. Use 'scale' or 'shift'."
    if has_value and has_period:
        yield "Give the event as a value (event) or as a return_period, not as both."
    if options.event_date and (has_value or has_period):
        yield "event_date gives the event its value, so drop event and return_period."
    for label, values in (options.counterfactuals or {}).items():
        if covariates and (unknown := [n for n in values if n not in ("gmst", *covariates)]):
            yield (
                f"The counterfactual {label!r} sets {listing(unknown)}, but the covariates are: "
                f"{listing(covariates)}. Add it to covariate."
            )


def refuse(*conflicts: str) -> None:
    if conflicts:
        raise ConflictError(" ".join(conflicts))
