"""Attribution results in plain words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.data.meaning.description import is_temperature
from esmval_poolreg.output.text.wording import figure, measured, pretty_units


def with_interval(row: Sequence[float] | np.ndarray, digits: int = 3) -> str:
    estimate, lower, upper = (figure(float(value), digits) for value in row)
    return f"{estimate} ({lower} to {upper})" if estimate and lower != upper else estimate


def intensity_name(dataset: xr.Dataset) -> str:
    """Temperatures change by degrees, and anything else by percent where that is defined."""
    relative = dataset.get("relative_intensity_change")
    in_degrees = is_temperature(dataset.attrs)
    if in_degrees or relative is None or relative.isnull().all():
        return "intensity_change"
    return "relative_intensity_change"


def statement(result: xr.Dataset, prefix: str = "") -> str:
    """Describe quantities over `bound`. The prefix "future_" picks further warming."""
    subject, clauses, doubts = _parts(result, prefix)
    if not clauses:
        return "" if prefix else "No finite figure can be given; see the table and the warnings."
    return "; ".join([f"{subject} {' and '.join(clauses)}", *doubts]) + "."


def short_sentences(result: xr.Dataset, prefix: str = "") -> str:
    """Give the statement with one fact a sentence."""
    subject, clauses, doubts = _parts(result, prefix)
    facts = [f"{who} {clause}." for who, clause in zip((subject, "It"), clauses, strict=False)]
    facts += [f"{doubt.capitalize()}." for doubt in doubts]
    return " ".join(facts) or statement(result, prefix)


def _parts(result: xr.Dataset, prefix: str) -> tuple[str, list[str], list[str]]:
    settings, future = result.attrs, bool(prefix)
    amount = settings.get("further_warming" if future else "warming")
    subject = "Further warming" if future else "Warming"
    subject += "" if amount is None else f" of {amount:g} °C"
    level = f"{100 * settings['confidence']:g} % interval: "
    clauses: list[str] = []
    doubts = []
    for name, neutral in (("probability_ratio", 1.0), (intensity_name(result), 0.0)):
        if prefix + name not in result or np.isnan((row := result[prefix + name]).values[0]):
            continue
        estimate, lower, upper = (figure(value, 2) for value in row.values)
        if name == "probability_ratio":
            odds = f"{estimate} times as likely"
            if row[0] == np.inf:
                odds = (
                    f"at least {lower} times as likely"
                    if 1 < row[1] < np.inf
                    else "possible at all, by the best fit"
                )
            clause = f"{'would make' if future else 'made'} this event {odds}"
        else:
            units = pretty_units(row.attrs.get("units", "")).replace("K", "°C")
            verb = "would change" if future else "changed"
            whose = "its" if clauses else "this event's"
            clause = (
                f"{verb} {whose} intensity by {'+' if row[0] > 0 else ''}{estimate} {units}".strip()
            )
        clauses.append(f"{clause} ({'' if clauses else level}{lower} to {upper})")
        if row[1] <= neutral <= row[2]:
            doubts.append("the data do not rule out no change")
        if row.attrs.get("indicative"):
            doubts.append("some results were unbounded, so this is only indicative")
    return subject, clauses, list(dict.fromkeys(doubts))


def synthesis_statement(dataset: xr.Dataset, prefix: str = "") -> str:
    text = statement(dataset.sel(source="Synthesis"), prefix)
    if prefix:
        return text
    text = f"{text} {lone_source(dataset)}".strip()
    if "event_value" in (settings := dataset.attrs):
        text += (
            f" {event_sentence(settings['event_value'], settings['event_return_period'], settings)}"
        )
    return text


def lone_source(synthesis: xr.Dataset) -> str:
    """Say so if only one dataset was used, and otherwise nothing."""
    used = synthesis["source"].values[:-3][synthesis["used"].values[:-3]]
    return f"This is the result of {used[0]} alone." if len(used) == 1 else ""


def event_sentence(value: float, period: float, settings: Mapping[str, Any]) -> str:
    size = measured(value, settings)
    rarity = f"has a return period of {figure(period, 2)} years"
    rarity = "lies beyond the fitted bound" if np.isinf(period) else rarity
    return f"The event, {size}, {rarity} in the climate of {settings['event_year']}."


def counterfactual_sentences(result: xr.Dataset) -> list[str]:
    return [
        f"Against {name!r}, the probability ratio is {with_interval(row.values, 2)}."
        for name in result.indexes.get("counterfactual", ())
        if not np.isnan(
            (row := result["counterfactual_probability_ratio"].sel(counterfactual=name))[0]
        )
    ]
