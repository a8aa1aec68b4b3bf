"""The attribution of an event in one dataset."""

import datetime
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.climates import counterfactual_climates, present_climate
from esmval_poolreg.analysis.attribution.evaluation import check_homogeneity, evaluate
from esmval_poolreg.analysis.attribution.event import Event, interval_method
from esmval_poolreg.analysis.attribution.event_days import (
    Dated,
    dated_event,
    days_of_the_year,
    not_the_stated_event,
    passed_over,
)
from esmval_poolreg.analysis.attribution.preparation import Reference, prepare, settled_options
from esmval_poolreg.analysis.conflicts import of_an_attribution, refuse
from esmval_poolreg.analysis.margin_models import assumes_true_zero
from esmval_poolreg.analysis.pooling import plot_data
from esmval_poolreg.analysis.pooling.assumptions import check_assumptions, weighed
from esmval_poolreg.analysis.pooling.pool import BOUNDS, Pool
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.question import Question, objections, true_zero
from esmval_poolreg.analysis.record import Record, Variables
from esmval_poolreg.data.fields import as_field
from esmval_poolreg.data.forms.geometry import near
from esmval_poolreg.data.forms.memory import NO_MEMORY, Memory
from esmval_poolreg.data.meaning.description import has_true_zero
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.data.space.event_map import event_map
from esmval_poolreg.errors import (
    ConflictError,
    EventError,
    TooLittleDataError,
)
from esmval_poolreg.findings.finding import (
    Finding,
    prefixed,
    result_attributes,
    warning,
    warnings_in,
)
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.options.data import ReadOptions

_NO_SEASON = (
    "The reference's values came without a season, and these are for the whole year. If that is "
    "wrong, state the reference's season."
)


def attribute(
    data: Any,
    options: AttributeOptions,
    selection: Region | None,
    reference: Reference | None,
    memory: Memory = NO_MEMORY,
) -> xr.Dataset:
    options = settled_options(data, options, selection, reference)
    panel, own = prepare(data, options, selection, reference, memory)
    result = attribute_panel(panel, own, reference)
    if panel.days is None or "event_start" not in result.attrs:
        return result
    reading = replace(ReadOptions.within(options), variable=panel.description.variable)
    first, last = (panel.days.day(result.attrs[name]) for name in ("event_start", "event_end"))
    field = as_field(data, reading, memory)
    return result.assign(event_map(field, panel.locations, first, last, reading))


def attribute_panel(
    panel: Panel, options: AttributeOptions, reference: Reference | None, is_shown: bool = True
) -> xr.Dataset:
    """Attribute the event. A variant is not shown, so it skips what only plots and text need."""
    observed = reference.result if reference and reference.for_model else None
    theirs = reference.question.covariates if reference and reference.for_model else ()
    refuse(*of_an_attribution(options, dict.fromkeys([*panel.covariates.names, *theirs])))
    event_year = int(panel.years.max()) if options.event_year is None else options.event_year
    last_year = event_year if options.last_year is None else options.last_year
    of_reference = reference.result.attrs if reference else None
    panel, dated = dated_event(panel, options, event_year, of_reference)
    used = (panel.years <= last_year) & (options.include_event | (panel.years != event_year))
    if not used.any():
        raise TooLittleDataError(
            f"The data starts in {panel.years.min()}, after the fit ends ({last_year})."
        )
    panel = replace(panel, notes=panel.notes + passed_over(panel, options, event_year))
    settled = replace(options, event_year=event_year, last_year=last_year)
    pool = Pool.of(panel.during(used), settled)
    check_assumptions(pool, is_model=observed is not None)
    if (panel.years > last_year).any():
        pool.record.notes.append(
            f"The fit stops in {last_year}; the data goes on to {panel.years.max()}."
        )
    if options.event_year is None and event_year > datetime.date.today().year:
        pool.record.warn(
            "event-year",
            f"The event year defaulted to the data's last, {event_year}. Set event_year.",
        )

    present = present_climate(panel, event_year, observed, pool.record)
    pool.record.notes += weighed(panel.warnings_about(event_year), pool, present)
    settled, value = _settle_event(panel, pool, settled, reference, dated)
    method = interval_method(pool, options)
    # rwwa resamples an observed event as a value, even one that a return period defined.
    held = method == "percentile" and observed is None
    vouched = bool(reference) or assumes_true_zero(options)
    relative = has_true_zero(panel.description, panel.values, vouched) and (
        not reference or true_zero(reference.result)
    )
    event = Event(present, value, settled.return_period, method, held, relative)
    variables = event.describe(pool, options.confidence)
    if is_shown:
        variables |= event.calibrated_periods(pool, options.warming, fine=observed is None)
    variables |= event.warming_changes(pool, -options.warming, options.confidence)
    if options.counterfactuals:
        named = counterfactual_climates(panel, present, options.counterfactuals)
        variables |= event.counterfactual_changes(pool, named, options.confidence)
    if options.further_warming is not None:
        variables |= _future_changes(panel, pool, settled, event, options.further_warming)
    variables |= evaluate(panel, pool, settled, observed)
    if options.homogeneity:
        variables |= check_homogeneity(pool)
    curves = {}
    if is_shown:
        climates = (present[0, 0] - options.warming, present[0, 0])
        others = dict(zip(panel.covariates.names[1:], present[0, 1:], strict=True))
        levels = plot_data.return_level_curves(pool, climates, options.confidence, others)
        curves = {str(name): values for name, values in levels.items()}
        if dated and dated.attributes:
            variables |= days_of_the_year(panel, options, event_year)
    variables |= plot_data.series(pool, present)
    fit = pool.fit
    variables |= pool.variables()
    attributes = pool.attributes(
        "attribution",
        first_year=int(pool.panel.years.min()),
        stated_first_year=options.first_year,
        last_fitted_year=int(pool.panel.years.max()),
        n_members=int(panel.members.max()) + 1,
        present_covariates=dict(zip(panel.covariates.names, present[0].tolist(), strict=True)),
        event_place=_place(pool),
        n_failed=fit.n_failed,
        return_period=settled.return_period,
        true_zero=relative,
        effective_locations=fit.effective_locations,
        **(dated.attributes if dated else {}),
    )
    coordinates = {"bound": BOUNDS, **pool.panel.locations.coordinates()}
    result = xr.Dataset({**variables, **curves}, coordinates, attributes)
    if reference is not None:
        _compare_with_reference(result, reference, pool.record)
    return result.assign_attrs(result_attributes(pool.record.findings))


def _compare_with_reference(result: xr.Dataset, reference: Reference, record: Record) -> None:
    """Warn where this dataset answers another question than the reference does."""
    ours, theirs = Question.of(result), reference.question
    record.notes += objections(theirs.terms, ours.terms)
    if not reference.in_study:
        record.notes += _not_inherited(reference, ours, result)
    is_whole_year = ours.blocks.season == "annual" and not ours.blocks.statistic
    if theirs.blocks.is_season_assumed and is_whole_year:
        record.warn("doubtful-time", _NO_SEASON)


def _not_inherited(reference: Reference, ours: Question, result: xr.Dataset) -> list[Finding]:
    """Warn where `observed=` gives another answer than a study with the reference's options."""
    theirs, lacking = reference.question, []
    first_year = theirs.options.first_year
    if first_year and ours.options.first_year is None and result.attrs["first_year"] < first_year:
        lacking.append(f"first_year={first_year}")
    if result.sizes["location"] > reference.result.sizes["location"]:
        if theirs.options.locations and not ours.options.locations:
            lacking.append("locations")
        if theirs.has_tiles and not ours.has_tiles:
            lacking.append("tiles")
    message = (
        f"The observed result was made with {' and '.join(lacking)}, which this dataset does not "
        "inherit. State that here too, or use poolreg.attribute, which gives it to all datasets."
    )
    return [warning("different-question", message)] if lacking else []


def _future_changes(
    panel: Panel, pool: Pool, options: AttributeOptions, event: Event, warming: float
) -> Variables:
    """Compare the present with a warmer climate, in a fit that goes on past the event."""
    end = panel.years.max() if options.future_last_year is None else options.future_last_year
    if end < (last := pool.panel.years.max()):
        raise ConflictError(
            f"future_last_year, {end}, is before the fit's last year, {last}. Raise it."
        )
    used = np.isin(panel.years, pool.panel.years) | ((panel.years > last) & (panel.years <= end))
    used &= options.include_event | (panel.years != options.event_year)
    whole = Pool.of(panel.during(used), options) if panel.years[used].max() > last else pool
    future = event.warming_changes(whole, warming, options.confidence)
    own = [f for f in warnings_in(whole.record.notes) if f not in pool.record.notes]
    pool.record.notes += [f"Further warming comes from a fit to {whole.panel.years.max()}."]
    pool.record.notes += [prefixed("In the fit for further warming", finding) for finding in own]
    return {f"future_{name}": variable for name, variable in future.items()}


def _place(pool: Pool) -> str:
    """Say where the event is: at the target, or in the whole pool if there is none."""
    locations, row = pool.panel.locations, pool.reference
    is_one = len(locations) == 1
    if not is_one and getattr(pool.options, "target", None) is None and not pool.fit.margins.local:
        return f"any one of {len(locations)} pooled locations"
    place = f"location {locations.names[row]}"
    if "lat" in locations.columns:
        lat, lon = locations.columns["lat"][row], float(near(locations.columns["lon"][row], 0))
        place += f" ({abs(lat):.1f}° {'NS'[int(lat < 0)]}, {abs(lon):.1f}° {'EW'[int(lon < 0)]})"
    elif is_one:
        return ""
    return place if is_one else f"{place}, in a pool of {len(locations)}"


def _settle_event(
    panel: Panel,
    pool: Pool,
    options: AttributeOptions,
    reference: Reference | None,
    dated: Dated | None,
) -> tuple[AttributeOptions, float | None]:
    """Return the event's value: as given, or the target's in the event year; else None.

    Further observations without such a value get the reference's return period in their options.
    """
    if options.event is not None:
        # Where the margins differ, the event is the reference location's.
        record = (
            pool.panel.take(np.array([pool.reference])) if pool.fit.margins.local else pool.panel
        )
        if doubt := record.extremes().doubt_event(options.event):
            pool.record.warn("doubtful-event", doubt)
    if options.event is not None or options.return_period is not None:
        return options, options.event
    label, year = pool.panel.locations.names[pool.reference], options.event_year
    values = panel.values[panel.locations.names.index(label), panel.years == year]
    if dated is not None:
        values = np.array([dated.value], float)
    has_target = options.target is not None or len(pool.panel.values) == 1
    if has_target and not panel.members.any() and np.isfinite(values).any():
        of = f" of {label}" if len(panel.values) > 1 else ""
        pool.record.notes.append(f"The event is the value{of} in {year}.")
        doubt = reference and not_the_stated_event(reference.result, reference.question.options)
        if doubt:
            pool.record.warn("doubtful-event", doubt)
        return options, float(values[0])
    if reference is None:
        raise EventError(
            "Give the event as a value (event) or as a return_period. Without either it is the "
            f"target's value in {year}, which needs a target with one such value. A block with "
            "many gaps has none (min_coverage), and a total or a mean needs its whole block."
        )
    pool.record.notes.append(
        f"It has no value of its own for {year}, and took the reference's return period."
    )
    return replace(options, return_period=reference.period), None
