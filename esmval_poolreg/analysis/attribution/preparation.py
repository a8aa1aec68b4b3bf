"""From one dataset and its options to the panel that is attributed."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.apply import on_selection, settled_for
from esmval_poolreg.analysis.attribution.event_days import year_of
from esmval_poolreg.analysis.attribution.named_places import panel_at_places
from esmval_poolreg.analysis.pooling.pooled_fit import panel_with_target
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.question import Question
from esmval_poolreg.data.forms.memory import Memory
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.data.time.needed import ALL_YEARS, Needs
from esmval_poolreg.errors import ConflictError, EventError
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.options.origins import Origin, layer


class Reference(NamedTuple):
    """The observed result that defines the event, and whether it is being applied to a model."""

    result: xr.Dataset
    question: Question
    for_model: bool
    in_study: bool  # a study's plan has given each dataset the options that are for all

    @classmethod
    def of(cls, result: xr.Dataset, in_study: bool = False) -> "Reference":
        return cls(result, Question.of(result), for_model=True, in_study=in_study)

    @property
    def period(self) -> float:
        if not 1.0 < (period := float(self.result["return_period"][0])) < np.inf:
            raise EventError(
                f"The observed return period is {period:g} years, which defines no level in other "
                "data. Choose a model_return_period or a return_period, such as its finite bound."
            )
        return period


def settled_options(
    data: Any, options: AttributeOptions, selection: Region | None, reference: Reference | None
) -> AttributeOptions:
    """Return the options with all that they inherit, and with what follows from that."""
    question, is_model = (reference.question, reference.for_model) if reference else (None, False)
    options = settled_for(data, options, selection, question, is_model)
    if reference is not None:
        prior = reference.question.options.shape_prior
        if options.shape_prior == "auto" and prior:  # It is part of the question.
            options = replace(options, shape_prior=prior)
        if reference.for_model:
            options = _with_period_of_a_model(options, reference)
    if options.event_date is not None:
        year = year_of(options.event_date, options.season)
        if options.event_year not in (None, year):
            raise ConflictError(f"event_date lies in the block of {year}, so drop event_year.")
        options = replace(options, event_year=year)
    return options


def prepare(
    data: Any,
    options: AttributeOptions,
    selection: Region | None,
    reference: Reference | None,
    memory: Memory,
) -> tuple[Panel, AttributeOptions]:
    """Read the data. The settled options come back with its own labels for their places."""
    needs, days = _needs(options, selection, reference)._replace(memory=memory), None
    is_model = reference is not None and reference.for_model
    if selection is not None:
        data, options, days = on_selection(data, options, selection, needs, is_model)
    last_year = options.event_year if options.last_year is None else options.last_year
    if reference is None or selection is not None:
        panel = panel_with_target(data, options, last_year, needs)
    else:
        panel, options = panel_at_places(
            data, options, reference.result, last_year, reference.in_study, needs
        )
    return replace(panel, days=None if is_model else days or panel.days), options


def _with_period_of_a_model(options: AttributeOptions, reference: Reference) -> AttributeOptions:
    for name in ("event", "event_date"):
        if getattr(options, name) is not None:
            raise ConflictError(
                f"A model takes its own level for the observed return period, so drop {name}."
            )
    if options.origin("model_return_period") >= Origin.STATED:
        return replace(options, return_period=options.model_return_period)
    if options.return_period is not None:
        return options
    period = {"return_period": options.model_return_period or reference.period}
    return options.settle(options.layer, layer(Origin.REFERENCE, period))


def _needs(
    options: AttributeOptions, selection: Region | None, reference: Reference | None
) -> Needs:
    """Return the years of the blocks, and those of the seasonal cycle. Observations need all."""
    if reference is None or not reference.for_model:
        return Needs()
    observed = reference.result
    # The event's year gives the present climate, even if the fit stops before it.
    last = max(options.event_year or np.inf, options.last_year or -np.inf)
    last = max(last, observed.attrs["last_fitted_year"])
    if options.further_warming is not None:
        last = max(last, options.future_last_year or np.inf)
    whole = ALL_YEARS
    if selection is not None:
        whole = selection.years
    elif "climatology" in observed:
        span = observed["climatology"].attrs
        whole = span["first_year"], span["last_year"]
    return Needs((options.first_year or -np.inf, last), whole)
