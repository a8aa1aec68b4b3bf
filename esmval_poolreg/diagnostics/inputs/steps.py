"""What a preprocessor's steps make of a variable, as far as the recipe shows."""

from collections.abc import Iterator, Mapping
from typing import Any

from esmval_poolreg.data.meaning.known_variables import FLOWS, TEMPERATURE, known_variable
from esmval_poolreg.diagnostics.inputs import step_kinds as kinds
from esmval_poolreg.diagnostics.inputs.datasets import facet
from esmval_poolreg.diagnostics.inputs.outline import Metadata
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options import checks

#: Each step's arguments, in the recipe's order.
Steps = Mapping[str, Mapping[str, Any]]
_EXTREMES, _TOTALS = ("max", "min"), ("mean", "sum")
_DROP = "Drop that step, unless you mean it."
# A GMST is used as a smoothed anomaly anyway.
_HARMLESS_IN_GMST = ("anomalies", "timeseries_filter")


def season_kept(steps: Steps) -> str:
    try:
        if "extract_month" in steps:
            return checks.season([steps["extract_month"].get("month")])
        seasons = steps.get("seasonal_statistics", {}).get("seasons") or []
        only = seasons[0] if len(seasons) == 1 else "annual"
        return checks.season(str(steps.get("extract_season", {}).get("season", only)))
    except checks.Invalid:  # ESMValCore refuses it too, or it is one ambiguous letter such as J
        return ""


def blocks_made(entry: Metadata, steps: Steps) -> dict[str, Any]:
    """Return the options that describe the preprocessor's yearly values, if it makes any."""
    season = season_kept(steps)
    yearly = steps.get("annual_statistics")
    if yearly is None and season != "annual":
        yearly = steps.get("seasonal_statistics")
    if yearly is None and season.lower() in checks.MONTHS:
        yearly = steps.get("monthly_statistics")
    if yearly is None or not season:
        return {}
    made: dict[str, Any] = {"season": season}
    operator = _operator(yearly)
    is_plain = set(_over_days(steps).values()) == {operator}
    if operator in _EXTREMES:
        made["extreme"] = operator
        if is_plain and _has_days(entry, steps):
            made |= {"reduce": "extreme", "window": _running(steps).get("window_length", 1)}
    elif is_plain and (operator == "mean" or adds_up_days(entry, steps)):
        made |= {"reduce": operator, "statistic": operator, "window": 1}
    return made


def adds_up_days(entry: Metadata, steps: Steps) -> bool:
    """Tell whether the first statistic over time is a sum of daily values."""
    operators = list(_over_days(steps).values())
    return operators[:1] == ["sum"] and _has_days(entry, steps)


def doubts(entry: Metadata, steps: Steps) -> list[Note]:
    """Warn where the preprocessor's values are not what a result will call them."""
    messages = [
        *_changes(steps),
        *_in_space(steps),
        *_of_dates(steps),
        *_within_days(entry, steps),
        *_in_time(entry, steps),
        *_of_windows(entry, steps),
    ]
    return [warning("doubtful-preprocessor", message) for message in messages]


def doubts_of_gmst(steps: Steps) -> list[Note]:
    """Warn where the preprocessor's series is no measure of warming in K."""
    rescaled = any(steps.get("anomalies", {}).get(name) for name in ("standardize", "relative"))
    own = {name: steps[name] for name in steps if name not in _HARMLESS_IN_GMST}
    messages = [*_changes(own), *_in_space(own), *_of_dates(steps)]
    if season_kept(steps) != "annual":
        messages.append(
            "The preprocessor keeps one season, and not the whole year. Drop that step."
        )
    for name, operator in _over_days(steps).items():
        if operator != "mean":
            messages.append(f"The preprocessor's {name} gives the {operator}. Use the mean.")
    if rescaled:
        messages.append("The preprocessor's anomalies are not in K. Drop standardize and relative.")
    return [warning("doubtful-preprocessor", f"GMST: {message}") for message in messages]


def _changes(steps: Steps) -> Iterator[str]:
    for name in steps:
        if name in kinds.CHANGING:
            yield f"The preprocessor's step {name} {kinds.CHANGING[name]}. {_DROP}"
        elif name not in (*kinds.HARMLESS, *kinds.UNDERSTOOD, "custom_order"):
            yield (
                f"This package does not know the preprocessor's step {name}. Check that "
                "the values are still what the result calls them."
            )


def _in_space(steps: Steps) -> Iterator[str]:
    for name in [name for name in kinds.OVER_SPACE if name in steps]:
        arguments = steps[name]
        if arguments.get("normalize"):
            yield f"The preprocessor's {name} removes the mean, and so its change. {_DROP}"
        elif _operator(arguments) != "mean":
            yield (
                f"The preprocessor's {name} gives the {_operator(arguments)} over space, which the "
                "result does not say. Use the operator mean, or say so where you quote it."
            )
    running = steps.get("rolling_window_statistics")
    if running is not None and not _running(steps):
        yield f"The preprocessor's rolling_window_statistics mixes neighbouring places. {_DROP}"
    extremes = [name for name, operator in _over_days(steps).items() if operator in _EXTREMES]
    if extremes and "custom_order" in steps:
        later = list(steps)[list(steps).index(extremes[0]) :]
        if means := [name for name in later if name in (*kinds.OVER_SPACE, "regrid")]:
            yield (
                f"The preprocessor's {means[0]} comes after {extremes[0]}, so it gives the mean of "
                "the cells' extremes, and not the extreme of their mean. Swap the two steps."
            )


def _of_dates(steps: Steps) -> Iterator[str]:
    if "extract_time" in steps and steps["extract_time"].get("start_year") is None:
        yield (
            "The preprocessor's extract_time keeps some dates of each year, which the result does "
            "not show. Use extract_season, or the setting season."
        )


def _within_days(entry: Metadata, steps: Steps) -> Iterator[str]:
    if _is_daily(entry):  # One step makes a day, whatever the operator.
        return
    usual = ("mean",) if _quantity(entry) in FLOWS else ("mean", *_EXTREMES)
    for name in [name for name in kinds.WITHIN_DAYS if name in steps]:
        if (operator := _operator(steps[name])) not in usual:
            yield (
                f"The preprocessor's {name} gives the {operator} of the steps, which is no day's "
                f"{entry.get('short_name')} in these units. Use the operator mean, or drop that "
                "step: the scripts make days themselves."
            )


def _in_time(entry: Metadata, steps: Steps) -> Iterator[str]:
    operators, advice = (
        _over_days(steps),
        "Pass daily values, and use the settings season and reduce.",
    )
    for name, operator in operators.items():
        if operator not in _EXTREMES + _TOTALS:
            yield f"The preprocessor's {name} gives the {operator}, which results misname. {advice}"
    chain = " and then ".join(f"the {operator} in {name}" for name, operator in operators.items())
    kinds_of = set(operators.values())
    if len(kinds_of) > 1:
        yield f"The preprocessor takes {chain}, but the result names only one statistic. {advice}"
    elif kinds_of & {"sum", *_EXTREMES} and not _has_days(entry, steps):
        yield f"The preprocessor takes {chain}, but of steps that are no days. {advice}"
    elif kinds_of & {*_EXTREMES} and not blocks_made(entry, steps):
        yield f"The preprocessor takes {chain}, which the result does not show. {advice}"
    elif "sum" in kinds_of and _quantity(entry) == TEMPERATURE:
        yield f"The preprocessor takes {chain}, but a sum of temperatures has no meaning. {advice}"
    season = season_kept(steps) or "annual"
    months = checks.months(season)
    if months[0] > months[-1] and "annual_statistics" in steps:
        yield (
            f"annual_statistics goes by calendar years, so each {season} mixes the end of one "
            "season with the start of the next. Use seasonal_statistics."
        )


def _of_windows(entry: Metadata, steps: Steps) -> Iterator[str]:
    running = _running(steps)
    length, operator = running.get("window_length"), _operator(running)
    if running and blocks_made(entry, steps).get("reduce") != "extreme":
        yield (
            f"The values are running {operator}s of {length} steps, which the result's window "
            "does not show. Drop rolling_window_statistics, and use the setting window."
        )
    elif running and not _is_daily(entry):
        yield (
            f"rolling_window_statistics counts {length} steps, which the result calls days. Drop "
            "it, and use the setting window."
        )
    elif running and operator != "mean":
        yield (
            f"The values are {length}-day {operator}s, but results call them means, in the units "
            "of one day. Use the operator mean in rolling_window_statistics."
        )


def _over_days(steps: Steps) -> dict[str, str]:
    return {name: _operator(steps[name]) for name in kinds.OVER_DAYS if name in steps}


def _running(steps: Steps) -> Mapping[str, Any]:
    step = steps.get("rolling_window_statistics", {})
    return step if step.get("coordinate") == "time" else {}


def _operator(step: Mapping[str, Any]) -> str:
    return str(step.get("operator", "mean")).lower()


def _quantity(entry: Metadata) -> str:
    known = known_variable(entry.get("short_name"))
    return known.quantity if known else ""


def _is_daily(entry: Metadata) -> bool:
    return "day" in (facet(entry, "mip") + facet(entry, "frequency")).lower()


def _has_days(entry: Metadata, steps: Steps) -> bool:
    return _is_daily(entry) or "daily_statistics" in steps
