"""The attribution of an event in one dataset."""

import datetime
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.apply import on_selection
from esmval_poolreg.analysis.attribution.climates import counterfactual_climates, present_climate
from esmval_poolreg.analysis.attribution.evaluation import check_homogeneity, evaluate
from esmval_poolreg.analysis.attribution.event import Event, interval_method
from esmval_poolreg.analysis.attribution.event_days import (
    Dated,
    dated_event,
    days_of_the_year,
    not_the_stated_event,
    passed_over,
    year_of,
)
from esmval_poolreg.analysis.attribution.named_places import panel_at_places
from esmval_poolreg.analysis.attribution.question import (
    Question,
    fixed_by,
    not_inherited,
    true_zero,
)
from esmval_poolreg.analysis.conflicts import of_an_attribution, refuse
from esmval_poolreg.analysis.margin_models import assumes_true_zero
from esmval_poolreg.analysis.pooling import plot_data
from esmval_poolreg.analysis.pooling.assumptions import check_assumptions, weighed
from esmval_poolreg.analysis.pooling.pool import BOUNDS, Pool
from esmval_poolreg.analysis.pooling.pooled_fit import panel_with_target
from esmval_poolreg.analysis.pooling.region import Region
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.fields import as_field
from esmval_poolreg.data.forms.geometry import near
from esmval_poolreg.data.inherited import names_built_in_model
from esmval_poolreg.data.meaning.description import has_true_zero
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.data.space.event_map import event_map
from esmval_poolreg.data.time.needed import ALL_YEARS, Years, needing
from esmval_poolreg.errors import (
    ConflictError,
    EventError,
    ModelError,
    TooLittleDataError,
)
from esmval_poolreg.findings.finding import prefixed, result_attributes, warnings_in
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.options.data import ReadOptions

_NO_SEASON = (
    "The reference's values came without a season, and these are for the whole year. If that is "
    "wrong, state the reference's season."
)


class Reference(NamedTuple):
    """The observed result that defines the event, and whether it is being applied to a model."""

    result: xr.Dataset
    for_model: bool = True
    in_study: bool = False  # a study's plan has already set each dataset's options


def attribute(
    data: Any, given: Mapping[str, Any], selection: Region | None, observed: xr.Dataset | None
) -> xr.Dataset:
    reference = None if observed is None else Reference(observed)
    panel, options = prepare(data, given, selection, reference)
    result = attribute_panel(panel, options, reference)
    if panel.days is None or "event_start" not in result.attrs:
        return result
    reading = ReadOptions.create(
        ReadOptions.stated_in(given) | {"variable": result.attrs["variable"]}
    )
    first, last = (panel.days.day(result.attrs[name]) for name in ("event_start", "event_end"))
    return result.assign(event_map(as_field(data, reading), panel.locations, first, last, reading))


def prepare(
    data: Any, given: Mapping[str, Any], selection: Region | None, reference: Reference | None
) -> tuple[Panel, AttributeOptions]:
    """Read the data. What is not given comes from the reference, then from the selection."""
    given = {name: value for name, value in given.items() if value is not None}
    if reference is not None:
        stored = reference.result.attrs
        if "model" not in given and not names_built_in_model(
            stored["model"], stored["built_in_model"]
        ):
            raise ModelError(
                f"The observed result used the MarginModel {stored['model']!r}. Pass it as model."
            )
        if given.get("shape_prior") == "auto" and "shape_prior" in stored:
            given["shape_prior"] = stored["shape_prior"]  # It is part of the question.
        if reference.for_model:
            given["return_period"] = _period_of_a_model(reference.result, given)
        given = Question.of(reference.result).options(given, fixed_by(data, selection))
    if "event_date" in given:
        given["event_year"] = _year_of_the_date(given, selection)
    with needing(*_years_needed(given, selection, reference)):
        return _read(data, given, selection, reference)


def _years_needed(
    given: Mapping[str, Any], selection: Region | None, reference: Reference | None
) -> tuple[Years, Years]:
    """Return the years of the blocks, and those of the seasonal cycle. Observations need all."""
    if reference is None or not reference.for_model:
        return ALL_YEARS, ALL_YEARS
    options, observed = AttributeOptions.create(given), reference.result
    # The event's year gives the present climate, even if the fit stops before it.
    last = max(options.event_year or np.inf, options.last_year or -np.inf)
    last = max(last, observed.attrs["last_fitted_year"])
    if options.further_warming is not None:
        last = max(last, options.future_last_year or np.inf)
    whole = ALL_YEARS
    if selection is not None:
        whole = selection.dataset["year"].values.min(), selection.dataset["year"].values.max()
    elif "climatology" in observed:
        whole = (
            observed["climatology"].attrs["first_year"],
            observed["climatology"].attrs["last_year"],
        )
    return (options.first_year or -np.inf, last), whole


def _read(
    data: Any, given: Mapping[str, Any], selection: Region | None, reference: Reference | None
) -> tuple[Panel, AttributeOptions]:
    data, options, days = on_selection(data, given, selection, AttributeOptions)
    last_year = options.event_year if options.last_year is None else options.last_year
    if reference is None or selection is not None:
        panel = panel_with_target(data, options, last_year)
    else:
        panel, options = panel_at_places(
            data, options, reference.result, last_year, reference.in_study
        )
    is_model = reference is not None and reference.for_model
    return replace(panel, days=None if is_model else days or panel.days), options


def _year_of_the_date(given: Mapping[str, Any], selection: Region | None) -> int:
    selected = selection.dataset.attrs if selection else {}
    season = given.get("season", selected.get("season"))
    options = AttributeOptions.create(
        {"season": season} | {name: given.get(name) for name in ("event_date", "event_year")}
    )
    assert options.event_date is not None
    year = year_of(options.event_date, options.season)
    if options.event_year not in (None, year):
        raise ConflictError(f"event_date lies in the block of {year}, so drop event_year.")
    return year


def attribute_panel(
    panel: Panel, options: AttributeOptions, reference: Reference | None, is_shown: bool = True
) -> xr.Dataset:
    """Attribute the event. A variant is not shown, so it skips what only plots and text need."""
    observed = reference.result if reference and reference.for_model else None
    theirs = [] if observed is None else json.loads(observed.attrs["covariates"])
    refuse(*of_an_attribution(vars(options), dict.fromkeys([*panel.covariates.names, *theirs])))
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
    if is_shown:
        climates = (present[0, 0] - options.warming, present[0, 0])
        others = dict(zip(panel.covariates.names[1:], present[0, 1:], strict=True))
        levels = plot_data.return_level_curves(pool, climates, options.confidence, others)
        variables |= {str(name): values for name, values in levels.items()}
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
    result = xr.Dataset(variables, coordinates, attributes)
    if reference is not None:
        _compare_with_reference(result, reference, pool.record)
    return result.assign_attrs(result_attributes(pool.record.findings))


def _compare_with_reference(result: xr.Dataset, reference: Reference, record: Record) -> None:
    """Warn where this dataset answers another question than the reference does."""
    record.notes += Question.of(reference.result).objections(Question.of(result))
    if not reference.in_study:
        record.notes += not_inherited(reference.result, result)
    if (
        reference.result.attrs.get("season_assumed")
        and result.attrs["season"] == "annual"
        and "season_assumed" not in result.attrs
    ):
        record.warn("doubtful-time", _NO_SEASON)


def _future_changes(
    panel: Panel, pool: Pool, options: AttributeOptions, event: Event, warming: float
) -> dict[str, Any]:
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
        if reference is not None and (doubt := not_the_stated_event(reference.result)):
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
    return replace(options, return_period=_observed_period(reference.result)), None


def _period_of_a_model(observed: xr.Dataset, given: Mapping[str, Any]) -> Any:
    if stated := [name for name in ("event", "event_date") if name in given]:
        raise ConflictError(
            f"A model takes its own level for the observed return period, so drop {stated[0]}."
        )
    own = given.get("model_return_period", given.get("return_period"))
    return own or observed.attrs.get("model_return_period") or _observed_period(observed)


def _observed_period(observed: xr.Dataset) -> float:
    if not 1.0 < (period := float(observed["return_period"][0])) < np.inf:
        raise EventError(
            f"The observed return period is {period:g} years, which defines no level in other "
            "data. Choose a model_return_period or a return_period, such as its finite bound."
        )
    return period
