"""From the options to a margin model that suits the data."""

import re
from typing import Any

import numpy as np

from esmval_poolreg.analysis.conflicts import needs_positive_values, of_the_fit, refuse
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.data.meaning.units import AMOUNT
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import CovariateError, ModelError, listing
from esmval_poolreg.machine import stop_if_machine_fault
from esmval_poolreg.options.analysis import ModelOptions
from esmval_poolreg.options.origins import Origin
from esmval_poolreg.stats.arrays import Floats
from esmval_poolreg.stats.margins.base import Margins
from esmval_poolreg.stats.margins.custom import CustomMargins
from esmval_poolreg.stats.margins.families import FAMILIES, Family
from esmval_poolreg.stats.margins.logarithmic import BuiltInMargins, built_in_margins
from esmval_poolreg.stats.margins.specification import MarginModel

# A covariate this many standard deviations from zero is no anomaly.
_LARGEST_OFFSET = 30.0
# Results have variables of these names, so a parameter must not have one of them.
_RESERVED = re.compile(
    r"location|year|member|bound|lat|lon|x|y|outline|maxima|status|pooled|statistic|dependence|"
    r"factor|offset|weight|(p|n|covariate|level|irregular|degrees)_.*|.*_se"
)


def build_margins(panel: Panel, options: ModelOptions, record: Record) -> Margins:
    """Return the model and hypothesis, after checking that the data can carry them."""
    family = FAMILIES[options.distribution]
    if family.max_stable and panel.blocks.is_total:
        record.warn(
            "unsuited-model",
            f"A {family.title} distribution is for extremes, but these are {panel.blocks.reduce}s "
            "of a season. The usual distribution is 'normal' or 'lognormal'.",
        )
    is_warmth = is_temperature(panel.description)
    refuse(*of_the_fit(options, panel.units if is_warmth else ""))
    if isinstance(options.model, MarginModel):
        return _custom_margins(options.model, panel, options)
    if options.model != "stationary":
        _check_covariates(panel, exponential=options.model != "shift")
    if needs_positive_values(options) and is_warmth:
        record.warn(
            "unsuited-model",
            "This model scales the values, which are temperatures. For temperature, the usual "
            "model is model='shift'.",
        )
    # A default that the reference hands on has had its warning there.
    is_default = not options.is_chosen("model") and options.origin("model") != Origin.REFERENCE
    if is_default and not (family.logarithmic or panel.description.quantity or _may_be_rain(panel)):
        record.warn(
            "unsuited-model",
            "The data does not say what it is, and got the default model, 'scale', which suits "
            "rain. For temperature or an index, set model='shift'. To confirm, set model='scale' "
            "or the units.",
        )
    return built_in_margins(
        options.model, options.hypothesis, panel.covariates.names, panel.sign, options.distribution
    )


def assumes_true_zero(options: ModelOptions) -> bool:
    """Tell whether the user chose a model in which the values scale."""
    is_scaled = options.is_chosen("model") and options.model in ("scale", "shift-scale")
    return is_scaled or options.distribution == "lognormal"


def _may_be_rain(panel: Panel) -> bool:
    return panel.units.startswith(AMOUNT) and not (panel.values < 0).any()


def _custom_margins(model: MarginModel, panel: Panel, options: ModelOptions) -> Margins:
    """Try the user's functions once, so that a mistake shows as such and not as a failed fit."""
    series = panel.x[np.isfinite(panel.x).sum(axis=1).argmax()]
    try:
        margins = CustomMargins(model, panel.covariates.names, panel.sign, series, panel.c)
        start = model.start_for(panel.sign * series[np.isfinite(series)])
        trial = np.tile(np.array(list(start.values()), float), (3, 2, 1))
        gev = margins.gev(trial, panel.c)
        margins.contrast(trial)
    except Exception as error:  # whatever the user's code raises
        stop_if_machine_fault(error)
        raise ModelError(
            f"The model {model.name!r} failed on a trial batch: {error!r}. gev(p, c) must return "
            f"location, scale and shape, and c holds: {listing(panel.covariates.names)}."
        ) from error
    if not (np.isfinite(gev).all() and (gev.scale > 0).all()):
        raise ModelError(
            f"At its start {dict(start)}, the model {model.name!r} has no finite GEV with a "
            "positive scale. Change the start."
        )
    if taken := [n for n in margins.names if _RESERVED.fullmatch(n) or not n.isidentifier()]:
        raise ModelError(f"These parameter names are reserved or no words: {listing(taken)}.")
    return margins


def model_attributes(panel: Panel, margins: Margins, options: ModelOptions) -> dict[str, object]:
    """Describe the model, for a result's attributes."""
    has_contrast = getattr(options.model, "contrast", None) is not None
    return {
        "hypothesis": "contrast" if has_contrast else options.hypothesis,
        "covariates": dict(zip(panel.covariates.names, panel.covariates.sources, strict=True)),
        "parameters": " ".join(margins.names),
        "built_in_model": isinstance(margins, BuiltInMargins),
    }


def parameter_variables(
    margins: Margins, estimates: Floats, errors: Floats, units: str
) -> dict[str, Any]:
    """Return (location, parameter) estimates and standard errors as xarray variables."""
    variables: dict[str, Any] = {}
    for i, name in enumerate(margins.names):
        built_in = isinstance(margins, BuiltInMargins)
        described = _describe(name, units, margins.family) if built_in else {"long_name": name}
        variables[name] = "location", estimates[:, i], described
        described = described | {"long_name": f"standard error of {name}"}
        variables[f"{name}_se"] = "location", errors[:, i], described
    return variables


def _describe(name: str, units: str, family: Family) -> dict[str, str]:
    units = "" if family.logarithmic else units
    title = "log values'" if family.logarithmic else family.title
    known = {
        "mu": (f"{title} location where the covariates are zero", units),
        "sigma": (f"{title} scale where the covariates are zero", units),
        "gamma": ("GEV shape", "1"),
        "alpha": ("trend of the location, per unit of the covariate", units),
        "beta": ("trend of the log scale, per unit of the covariate", "1"),
    }
    long_name, unit = known[name.partition("_")[0]]
    return {"long_name": long_name} | ({"units": unit} if unit else {})


def _check_covariates(panel: Panel, *, exponential: bool) -> None:
    mean, spread = panel.c.mean(axis=0), panel.c.std(axis=0)
    names = panel.covariates.names
    constant = (spread <= 1e-12 * np.abs(mean)).any()
    if len(panel.c) > len(names) + 1 and (
        constant or np.linalg.matrix_rank((panel.c - mean) / spread, rtol=1e-8) < len(names)
    ):
        raise CovariateError(
            f"The covariates ({listing(names)}) are constant or collinear in the data's years, so "
            "no trend can be fitted. Drop one, or use model='stationary'."
        )
    for name, centre, width in zip(names, mean, spread, strict=True):
        if exponential and abs(centre) > max(5.0, _LARGEST_OFFSET * width):
            raise CovariateError(
                f"The covariate {name} lies near {centre:g}, but this model's parameters refer to "
                "its zero. Pass anomalies, such as poolreg.gmst makes."
            )
