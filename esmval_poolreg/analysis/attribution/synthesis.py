"""The synthesis of results from observations and models."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from esmval_poolreg.analysis.attribution.admission import (
    Roster,
    admitted,
    chosen_names,
    team_ratings,
)
from esmval_poolreg.analysis.attribution.evaluation import RULE, too_little_warming
from esmval_poolreg.analysis.attribution.left_out import failure_findings
from esmval_poolreg.analysis.attribution.synthesis_inputs import (
    Entry,
    common_question,
    counterfactual_names,
    gather,
    unit_factors,
)
from esmval_poolreg.analysis.pooling.pool import BOUNDS
from esmval_poolreg.analysis.question import true_zero
from esmval_poolreg.analysis.record import Record
from esmval_poolreg.data.meaning.quoted_changes import intensity_names
from esmval_poolreg.data.reading.tables.ratings import TeamRating
from esmval_poolreg.errors import ResultError, SameNameError, listing
from esmval_poolreg.findings.finding import (
    Finding,
    Note,
    as_note,
    findings_of,
    remark,
    warning,
    warnings_in,
)
from esmval_poolreg.findings.grouping import grouped
from esmval_poolreg.options.analysis import SynthesisOptions
from esmval_poolreg.stats.arrays import Bools, Floats
from esmval_poolreg.stats.attribution.disagreement import contradiction
from esmval_poolreg.stats.attribution.totals import OPEN_SIDE_FACTOR, Totals, totals

Transform = Callable[[Any], Any]
TOTALS = {"Observations": "observations", "Models": "models", "Synthesis": "synthesis"}
#: Each quantity's way to the scale on which it is averaged, and back.
_SCALES: dict[str, tuple[Transform, Transform]] = {
    "probability_ratio": (np.log, np.exp),
    "intensity_change": (np.asarray, np.asarray),
    "relative_intensity_change": (lambda x: np.log1p(x / 100.0), lambda x: 100.0 * np.expm1(x)),
}
# These warnings may explain why a dataset was left out, so they stay warnings even then.
_MAY_KEEP_OUT = (
    *("different-question", "wrong-tail", "doubtful-units", "implausible-gmst"),
    *("doubtful-position", "dataset-left-out", "short-model", "unlike-members"),
)
_DETAILS = ("return_period", "dispersion", "shape")


def synthesize(
    observations: Any,
    models: Any,
    roster: Roster,
    options: SynthesisOptions,
    notes: Sequence[Note] = (),
) -> xr.Dataset:
    record = Record.after([*notes, *failure_findings(roster.failures)], options)
    sources = gather(observations, "observations") + gather(models, "models")
    is_model = {source.name: source.group == "models" for source in sources} | dict(roster.is_model)
    include, exclude = chosen_names(is_model, options)
    names = [source.name for source in sources] + list(TOTALS)
    if len(set(names)) < len(names) or not sources:
        raise SameNameError(
            f"A synthesis needs results with distinct names other than {listing(TOTALS)}, but has: "
            f"{listing(names[:-3])}. {' '.join(map(str, warnings_in(record.notes)))}"
        )
    settings = common_question(sources, record)
    settings["models"] = [name for name in is_model if is_model[name]]
    team = team_ratings(options.ratings, settings["models"], record.notes)
    sources = [_rated_for_warming(source, sources[0], exclude, record) for source in sources]
    sources = _with_ratings(sources, team, exclude, record)
    has_team = bool(team) or any(source.team != TeamRating() for source in sources)
    used = admitted(sources, include, exclude, roster, record)
    record.notes += _findings_of_each(sources, used, exclude)
    settings["units"], factors = unit_factors(sources, options, record)
    signed = [s.name for s, use in zip(sources, used, strict=True) if use and not true_zero(s.data)]
    settings["true_zero"] = not signed
    if 0 < len(signed) < used.sum():
        record.notes.append(
            f"No change is given in percent, since {listing(signed)} have no true zero."
        )
    z = float(ndtri((1.0 + settings["confidence"]) / 2.0))
    combine = partial(totals, z=z, independent=options.combination == "independent")
    forms: dict[str, tuple[str, Any]] = {
        "probability_ratio": ("1", 1.0),
        "intensity_change": (settings["units"], factors[:, None]),
        "relative_intensity_change": ("%", np.nan if signed else 1.0),
    }

    about_totals: dict[str, list[Finding]] = {quantity: [] for quantity in forms}

    def combined(prefix: str, sources: Sequence[Entry], label: str = "") -> dict[str, Any]:
        found: dict[str, Any] = {}
        for quantity, (units, factor) in forms.items():
            name = prefix + quantity
            rows = np.array([source.row(name) for source in sources])
            if label or not np.isnan(rows).all():
                rows, said = rows * factor, about_totals[quantity]
                found |= _combine(prefix, quantity, label, rows, sources, used, combine, said)
                found[name][2]["units"] = units
        return found

    variables = combined("", sources) | combined("future_", sources)
    climates = counterfactual_names(sources, settings)
    parts = [combined("counterfactual_", [s.at(name) for s in sources], name) for name in climates]
    for name, (dims, _, described) in parts[0].items() if parts else ():
        dims = ("source", "counterfactual", *np.atleast_1d(dims)[1:].tolist())
        variables[name] = dims, np.stack([part[name][1] for part in parts], axis=1), described
    if not variables:
        raise ResultError(f"The results hold none of: {listing(_SCALES)}.")
    variables |= _details_of_each(sources, used, factors, has_team)
    groups = [source.group for source in sources] + list(TOTALS.values())
    coordinates = {"source": names, "bound": BOUNDS, "group": ("source", groups)}
    coordinates |= {"counterfactual": climates} if climates else {}
    if (first := sources[0]).group == "observations" and "event_value" in first.data:
        settings["event_value"] = float(first.data["event_value"])
        settings["event_return_period"] = float(first.row("return_period")[0])
        # A return period is among them only if it defined the event.
        for name in ("event_place", "event_start", "event_end", "data_end", "return_period"):
            settings[name] = first.data.attrs.get(name)
    settings |= {"include": include, "exclude": exclude, "failures": roster.failures}
    settings["events"] = _events(sources)
    result = xr.Dataset(variables, coordinates, settings)
    quoted = ["probability_ratio", *intensity_names(result)]
    for quantity, found in about_totals.items():
        record.notes += found if quantity in quoted else map(as_note, found)
    settings["disagreements"] = _disagreements(result, quoted[:2], z, record)
    result.attrs = record.attributes("synthesis", options, **settings)
    return result


def _with_ratings(
    sources: Sequence[Entry], team: Mapping[str, TeamRating], exclude: list[str], record: Record
) -> list[Entry]:
    """A row of the team's table takes the place of what a result keeps from its study."""
    kept = [s.name for s in sources if s.name not in team and s.team != TeamRating()]
    if kept:
        record.notes.append(
            f"These keep the team's ratings and choices from their study: {listing(kept)}."
        )
    for source in [source for source in sources if source.name in team]:
        if source.data.attrs.get("admitted") == 0 and team[source.name].include is None:
            message = (
                f"{source.name}: Its table of results leaves it out, which outranks your ratings. "
                "To let it in, name it in include."
            )
            record.warn("option-without-effect", message, [source.name])
    rated = [*team, *kept, *exclude]
    if team and (rest := [s.name for s in sources if s.group == "models" and s.name not in rated]):
        message = f"The ratings have no row for {listing(rest)}, so only ours count there."
        record.warn("unrated-models", message, rest)
    return [replace(source, team=team.get(source.name, source.team)) for source in sources]


def _rated_for_warming(entry: Entry, first: Entry, exclude: Sequence[str], record: Record) -> Entry:
    """A model that was never evaluated may still be seen to cover too little of the warming."""
    data = entry.data
    if entry.group == first.group or entry.name in exclude:
        return entry
    if entry.rating != "not evaluated" or "series_gmst" not in data:
        return entry
    if why := too_little_warming(
        data["series_year"].values, data["series_gmst"].values, first.data
    ):
        record.warn("short-model", f"{entry.name}: {why}", [entry.name])
        return replace(entry, data=data.assign(rating="bad"))
    return entry


def _details_of_each(
    sources: Sequence[Entry], used: Bools, factors: Floats, has_team: bool
) -> dict[str, Any]:
    """Return what is reported for each dataset but not combined. The three totals stay empty."""
    variables: dict[str, Any] = {}
    for name in _DETAILS:
        rows = np.array([source.row(name) for source in sources] + [[np.nan] * 3] * 3)
        variables[name] = ("source", "bound"), rows, {"long_name": name.replace("_", " ")}
    # A scale in the data's units goes into those of its row, as the absolute change does.
    has_units = [s.data.get("dispersion", s.data).attrs.get("units", "1") != "1" for s in sources]
    variables["dispersion"][1][:-3] *= np.where(has_units, factors, 1.0)[:, None]
    p_values = [float(source.data.get("homogeneity_p_value", np.nan)) for source in sources]
    if any("calibrated_return_period" in source.data for source in sources):
        periods = [
            np.asarray(s.data.get("calibrated_return_period", [np.nan] * 2)) for s in sources
        ]
        about = {"long_name": "calibrated return period", "units": "year"}
        variables["calibrated_return_period"] = (
            ("source", "climate"),
            periods + [np.full(2, np.nan)] * 3,
            about,
        )
        variables["climate"] = "climate", ["present", "cooler"]
    widenings = [float(source.data.get("widening", np.nan)) for source in sources]
    variables |= {
        "widening": ("source", widenings + [np.nan] * 3, {"long_name": "widening for persistence"}),
        "checked": (
            "source",
            [str(source.data.attrs.get("checked", "")) for source in sources] + [""] * 3,
            {"long_name": "codes of the assumptions that were checked"},
        ),
        "homogeneity_p_value": (
            "source",
            p_values + [np.nan] * 3,
            {"long_name": "p-value of the pool's homogeneity"},
        ),
        "used": (
            "source",
            np.append(used, [True] * 3),
            {"long_name": "whether it enters the result"},
        ),
        "rating": ("source", [source.rating for source in sources] + [""] * 3, {"comment": RULE}),
    }
    for trait in TeamRating._fields if has_team else ():
        cells = [getattr(source.team, trait) for source in sources] + [""] * 3
        cells = [{True: "yes", False: "no", None: ""}.get(cell, cell) for cell in cells]
        variables[f"team_{trait}"] = "source", cells, {"long_name": f"the team's rating: {trait}"}
    return variables


def _findings_of_each(sources: Sequence[Entry], used: Bools, exclude: list[str]) -> list[Finding]:
    """Gather the datasets' findings. Warnings that cannot affect the statement become notes."""
    own: dict[str, list[Finding]] = {}
    for source, is_used in zip(sources, used, strict=True):
        counts = is_used or source is sources[0]
        if counts or source.name not in exclude:
            own[source.name] = [
                found
                if found.code != "infinite-ratio" and (counts or found.code in _MAY_KEEP_OUT)
                else as_note(found)
                for found in findings_of(source.data.attrs)
            ]
    return grouped(own)


def _events(sources: Sequence[Entry]) -> dict[str, dict[str, Any]]:
    """Return each observed dataset's own event. One that took a return period has none."""
    events = {}
    for source in sources:
        stored = source.data.attrs
        if source.group == "observations" and "event_value" in source.data:
            own = {
                name: stored[name]
                for name in ("units", "event_start", "event_end")
                if name in stored
            }
            own["is_level"] = "return_period" in stored
            events[source.name] = own | {"value": float(source.data["event_value"])}
    return events


def _disagreements(
    result: xr.Dataset, quantities: Sequence[str], z: float, record: Record
) -> list[dict[str, str]]:
    """Compare the observed datasets with each other, and their total with that of the models."""
    names, found = result["source"].values, {}
    for quantity in [name for name in quantities if name in result]:
        with np.errstate(divide="ignore", invalid="ignore"):
            rows = _SCALES[quantity][0](result[quantity].values)
            log_odds = np.log(result["return_period"].values[:, 0] - 1.0)
        is_observed = (result["group"] == "observations").values & result[f"{quantity}_used"].values
        groups = {
            "The observed datasets": np.flatnonzero(is_observed[:-3]),
            "Models and observations": np.arange(len(names))[-3:-1],
        }
        for who, members in groups.items():
            rarities = log_odds[members] if quantity == "probability_ratio" else None
            if who not in found and (pair := contradiction(rows[members], z, rarities)):
                high, low = names[members[list(pair)]]
                found[who] = {"quantity": quantity, "high": str(high), "low": str(low)}
                record.warn(
                    "datasets-disagree",
                    f"{who} disagree beyond their uncertainty: the {quantity.replace('_', ' ')} is "
                    f"higher in {high} than in {low}. The total hides that, so report both.",
                    [high, low],
                )
    return list(found.values())


def _combine(
    prefix: str,
    quantity: str,
    label: str,
    rows: Floats,
    sources: Sequence[Entry],
    used: Bools,
    combine: Callable[[Floats, Bools], Totals],
    notes: list[Finding],
) -> dict[str, Any]:
    """Return a quantity for each source and total, and who is in those totals."""
    (forward, back), name = _SCALES[quantity], prefix + quantity
    names, groups = (np.array([getattr(s, key) for s in sources]) for key in ("name", "group"))
    with np.errstate(divide="ignore", invalid="ignore"):
        scaled = np.where(used[:, None], forward(rows), np.nan)
    found = combine(scaled, groups == "models")
    about = f"the {quantity.replace('_', ' ')}"
    if label:
        about += f" against {label!r}"
    elif prefix:
        about += " for further warming"
    if (dropped := names[~np.isnan(scaled[:, 0]) & ~found.entered]).size:
        message = f"Left out of {about} for lack of a usable interval: {listing(dropped)}."
        notes.append(warning("dataset-left-out", message, dropped))
    if found.entered.sum() > 1:
        notes += _unbounded(about, scaled[found.entered], names[found.entered], found.rows[2])
    exact = dict(zip(scaled.flat, rows.flat, strict=True))  # a dataset's own bound stays as it is
    combined = np.reshape([exact.get(value, back(value)) for value in found.rows.flat], (3, 3))
    wider = "with the representation error; for the synthesis, the unweighted mean"
    entered = np.append(found.entered, ~np.isnan(found.rows).all(axis=1))
    return {
        name: (
            ("source", "bound"),
            np.vstack([rows, combined]),
            {"long_name": name.replace("_", " ")},
        ),
        f"{name}_outer": (("source", "bound"), back(found.outer), {"long_name": wider}),
        f"{name}_representation_error": (
            "source",
            back(found.errors),
            {"long_name": "one standard deviation"},
        ),
        f"{name}_used": ("source", entered, {"long_name": "whether it enters this total"}),
    }


def _unbounded(about: str, rows: Floats, names: np.ndarray, total: Floats) -> list[Finding]:
    endless, is_open = np.isinf(rows[:, 0]), np.isinf(rows).any(axis=1)
    if endless.any():
        # Where the total is only a bound, the statement says so itself.
        kind = remark if np.isinf(total[0]) else warning
        message = (
            f"For {about}, there is no finite estimate in {listing(names[endless])}. Only the "
            "finite bound enters the total, so that may understate the change."
        )
        return [kind("unbounded-synthesis", message, names[endless])]
    message = (
        f"For {about}, the interval is unbounded in {listing(names[is_open])}. To weigh it, its "
        f"open side was taken as {OPEN_SIDE_FACTOR:g} times as long as the other."
    )
    return [remark("unbounded-synthesis", message, names[is_open])] if is_open.any() else []
