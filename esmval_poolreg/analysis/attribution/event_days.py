"""An observed event in the daily data: its days, its value, and a block that is not over yet."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import EventError, listing
from esmval_poolreg.findings.finding import Note, remark, warning
from esmval_poolreg.options import checks
from esmval_poolreg.options.analysis import AttributeOptions
from esmval_poolreg.stats.arrays import Bools, Floats

_DATES = ("event_start", "event_end")
_ONE_EVENT = 3  # days by which datasets may differ in the date of one event
_USUAL_DAYS = 7  # on each side of a day, for its usual range


class Dated(NamedTuple):
    """The event's value, if the data has it, and the attributes that say when it was."""

    value: float | None
    attributes: dict[str, Any]


def year_of(dates: tuple[str, str], season: str) -> int:
    """Return the year of the block that holds both days."""
    months, years = checks.months(season), set()
    for date in dates:
        year, month, _ = map(int, date.split("-"))
        if month not in months:
            raise EventError(f"{date} is outside the season {season}. Change it or the season.")
        years.add(year + (month > months[-1]))
    if len(years) > 1:
        raise EventError(f"event_date lies in the blocks of {listing(sorted(years))}. Keep one.")
    return years.pop()


def dated_event(
    panel: Panel, options: AttributeOptions, year: int, reference: Mapping[str, Any] | None
) -> tuple[Panel, Dated | None]:
    """Find the event at the target. An unfinished block that holds it joins the panel.

    `reference` has the reference's attributes, if these are further observations.
    """
    row, days = _target_row(panel, options), panel.days
    if options.event_date and reference is None and (row is None or days is None):
        raise EventError(
            "event_date needs daily values of one member, and a target. Give that, or event_year."
        )
    if row is None or days is None or options.return_period is not None:
        # Without daily values, a further dataset's block extreme may be another event.
        return panel, Dated(None, {}) if "block_extreme" in (reference or {}) else None
    start, end = days.block(year, panel.blocks.season)
    window = panel.blocks.window
    daily = days.between(start, end, panel.locations.names)
    if panel.blocks.is_total:
        is_over = np.isfinite(daily[-1, row]) or _goes_on(panel, end)[row]
        return panel, None if is_over else Dated(None, {})
    windows = _window_means(panel, daily)
    theirs = [days.day(reference[n]) - start for n in _DATES if n in reference] if reference else []
    # This record ends before the event does.
    if theirs and np.isnan(daily[theirs[1] :, row]).all():
        return panel, Dated(None, {})
    candidates = windows[:, row]
    if options.event_date:
        candidates = _touching(panel, candidates, options.event_date, start, reference is None)
    if np.isnan(candidates).all():
        return panel, Dated(None, {})
    peak = int(np.nanargmax(candidates))
    value = panel.sign * float(candidates[peak])
    span = days.date(start + peak), days.date(start + peak + window - 1)
    if reference is None:
        doubt = _cut_by_the_block(panel, row, (start, end), options.event_date or span, value)
    else:
        doubt = _unlike_the_reference(daily[:, row], peak, window, theirs, span[0], options)
    dates = _event_attributes(span, windows[:, row], peak, panel.sign)
    if options.event is not None:  # A stated value must be close to the one in the data.
        if abs(value - options.event) > 0.1 * np.nanstd(panel.values[row]):
            return panel, None
    elif (
        reference is not None and not theirs and not options.event_date
    ):  # Nothing shows that its data reaches the event.
        windows = np.full_like(windows, np.nan)
    panel, ending = _with_block_so_far(panel, daily, windows, year, row, peak + window - 1)
    has_block = np.isfinite(panel.values[row, panel.years == year]).any()
    if not options.event_date and not has_block:
        return panel, Dated(None, {})
    panel.notes.extend(
        _event_warnings(doubt, options.include_event and not has_block, daily[:, row])
    )
    return panel, Dated(value, dates | ending)


def _window_means(panel: Panel, daily: Floats) -> Floats:
    """Return the mean of the window that starts on each day. Those of minima are negated."""
    windows = np.lib.stride_tricks.sliding_window_view(daily, panel.blocks.window, 0)
    return np.asarray(panel.sign * windows.mean(-1))


def _event_warnings(doubt: str, is_lost_to_the_fit: bool, daily: Floats) -> Iterator[Note]:
    if doubt:
        yield warning("doubtful-event", doubt)
    if is_lost_to_the_fit:
        message = (
            "The event is not in the fit, despite include_event: its block has only "
            f"{np.isfinite(daily).mean():.0%} of its days. Lower min_coverage to fit it, or set "
            "include_event to false."
        )
        yield warning("option-without-effect", message)


def _cut_by_the_block(
    panel: Panel, row: int, block: tuple[int, int], dates: tuple[str, str], value: float
) -> str:
    """Say so if the event is more extreme in a window that crosses an edge of its block."""
    days, window = panel.days, panel.blocks.window
    assert days is not None
    first, end = days.day(dates[0]) - window + 1, days.day(dates[1]) + window
    if block[0] <= first and end <= block[1]:
        return ""
    daily = days.between(first, end, [panel.locations.names[row]])[:, 0]
    windows = _window_means(panel, daily)
    if not (windows > panel.sign * value + 1e-6 * abs(value)).any():
        return ""
    return (
        f"The {window} days from {days.date(first + int(np.nanargmax(windows)))} give "
        f"{panel.sign * np.nanmax(windows):.4g}, but cross the edge of the season. Within it the "
        f"event is {value:.4g}. Choose a season that holds the whole event, such as Jul-Jun for "
        "one at New Year."
    )


def _unlike_the_reference(
    daily: Floats,
    peak: int,
    window: int,
    theirs: Sequence[int],
    date: str,
    options: AttributeOptions,
) -> str:
    """Say why further observations may show another event. Days count from the block's start."""
    if theirs and np.isnan(daily[theirs[0] : theirs[1] + 1]).any():
        return "It lacks days of the reference's event, and may miss its peak."
    if options.event_date:
        return ""
    advice = "Set event_date, so that all datasets describe one event."
    if theirs and max(peak - theirs[1], theirs[0] - (peak + window - 1)) > _ONE_EVENT:
        return f"Its extreme of that year, from {date}, is not the reference's event. {advice}"
    if not theirs and np.isnan(daily[-_ONE_EVENT:]).all():
        return (
            f"It ends before the event's block does, so its extreme, from {date}, may be an "
            "earlier event. If the reference's is later, state the event as a return_period."
        )
    return ""


def _event_attributes(
    span: tuple[str, str], windows: np.ndarray, peak: int, sign: float
) -> dict[str, Any]:
    """Record the event's days, and the block's extreme if other days went further."""
    attributes: dict[str, Any] = dict(zip(_DATES, span, strict=True))
    if (highest := np.nanmax(windows)) > windows[peak]:
        attributes["block_extreme"] = sign * float(highest)
    return attributes


def not_the_stated_event(reference: xr.Dataset, asked: AttributeOptions) -> str:
    """Say why further observations' value of the event year is not the event that was stated."""
    stated, year = asked.event, asked.event_year
    if stated is None or "series" not in reference:
        return ""
    series = reference["series"]
    own = series.values[reference["series_year"].values == year]
    if not (np.abs(own - stated) > 0.5 * float(series.std())).any():
        return ""
    return (
        f"It took its own value of {year}. But the stated event, {stated:g}, is not the "
        f"reference's value of that year, {own[0]:.4g}. Set event_year to the event's, or state "
        "the event as a return_period."
    )


def passed_over(panel: Panel, options: AttributeOptions, year: int) -> list[Note]:
    """Tell the user if the default event year skips a later block that is unfinished."""
    later = panel.last_block
    if options.event_year is not None or later <= year or panel.blocks.statistic:
        return []
    found = f"The data goes on into the block of {later}, which is unfinished"
    advice = f"set event_year={later} or event_date, on daily data"
    if panel.days is not None:
        start, end = panel.days.block(later, panel.blocks.season)
        has_data = np.isfinite(panel.days.between(start, end, panel.locations.names)).any(axis=1)
        if not has_data.any():
            return []
        found += f" (to {panel.days.date(start + np.flatnonzero(has_data)[-1])})"
        advice = f"set event_year={later} or event_date"
    message = (
        f"{found}. This result is about {year}. If the event is in {later}, {advice}. Otherwise "
        f"confirm event_year={year}."
    )
    return [(warning if options.return_period is None else remark)("event-year", message)]


def days_of_the_year(panel: Panel, options: AttributeOptions, year: int) -> dict[str, Any]:
    """Return the target's days in the event's block, and their range in the other years."""
    row, days, season = _target_row(panel, options), panel.days, panel.blocks.season
    assert row is not None
    assert days is not None
    starts = np.array([days.block(y, season)[0] for y in panel.years if y != year])
    start, end = days.block(year, season)
    first = min(starts.min(), start) - _USUAL_DAYS
    series = days.between(first, max(starts.max(), start) + 400, [panel.locations.names[row]])[:, 0]
    around = (starts[:, None] + np.arange(-_USUAL_DAYS, _USUAL_DAYS + 1)).ravel() - first
    others = xr.DataArray(series[around[:, None] + np.arange(end - start)])
    usual = others.quantile([0.05, 0.5, 0.95], "dim_0").values
    about = {"long_name": "5, 50 and 95 % quantiles of that time of year", "units": panel.units}
    return {
        "event_day": ("event_day", [days.date(day) for day in range(start, end)]),
        "event_series": ("event_day", series[start - first : end - first], {"units": panel.units}),
        "event_series_usual": (("usual_quantile", "event_day"), usual, about),
    }


def _touching(
    panel: Panel, windows: Floats, dates: tuple[str, str], start: int, is_reference: bool
) -> Floats:
    """Keep the target's windows that touch these days, in a block that starts on day `start`."""
    days, window = panel.days, panel.blocks.window
    assert days is not None
    if is_reference and (wrong := [date for date in dates if days.date(days.day(date)) != date]):
        raise EventError(f"The calendar {days.axis.calendar} has no {wrong[0]}. Change event_date.")
    first, last = (days.day(date) - start for date in dates)
    first = max(first - window + 1, 0)
    kept = np.full(len(windows), np.nan)
    kept[first : last + 1] = touching = windows[first : last + 1]
    if np.isnan(touching).all():
        if not is_reference:
            return kept
        raise EventError(
            f"The target has no whole {window}-day window at {listing(dict.fromkeys(dates))}: that "
            "is a gap, or outside the data. Change event_date, or give event and event_year."
        )
    if np.isnan(touching).any():
        message = "Days are missing at or beside event_date, so the event may miss its peak."
        panel.notes.append(warning("doubtful-event", message))
    peak = int(np.nanargmax(kept))
    if (beside := np.nanmax(windows[max(peak - 1, 0) : peak + 2])) > kept[peak]:
        message = (
            f"A day beside event_date gives {panel.sign * beside:.4g}, and that date "
            f"{panel.sign * kept[peak]:.4g}. Rain is often dated by the next morning. If it is one "
            "event, give a range of days."
        )
        panel.notes.append(warning("doubtful-event", message))
    return kept


def _goes_on(panel: Panel, day: int) -> Bools:
    """Mark the locations that have a value on this day or later."""
    assert panel.days is not None
    later = panel.days.between(day, panel.days.axis.whole_days[-1] + 1, panel.locations.names)
    return np.asarray(np.isfinite(later).any(axis=0))


def _with_block_so_far(
    panel: Panel, daily: Floats, windows: Floats, year: int, row: int, event_day: int
) -> tuple[Panel, dict[str, str]]:
    """Add the unfinished block's extreme so far, where a record covers the event with few gaps."""
    assert panel.days is not None
    start, end = panel.days.block(year, panel.blocks.season)
    is_known = np.isfinite(daily)
    length = len(daily) - is_known[::-1].argmax(axis=0)
    counts = ~_goes_on(panel, end) & (event_day < length) & (length < len(daily))
    counts &= is_known.sum(axis=0) >= panel.blocks.min_coverage * length
    so_far = np.where(counts, panel.sign * np.fmax.reduce(windows, axis=0), np.nan)
    if np.isnan(so_far[row]):
        return panel, {}
    until = panel.days.date(start + length[row] - 1)
    message = f"The block of {year} is unfinished: its extreme is that up to {until}, and may grow."
    panel.notes.append(remark("unfinished-block", message))
    if doubt := panel.take(np.array([row])).extremes().doubt_event(so_far[row]):
        panel.notes.append(warning("doubtful-event", doubt))
    return panel.with_year(year, so_far), {"data_end": until}


def _target_row(panel: Panel, options: AttributeOptions) -> int | None:
    if options.target is None:
        return 0 if len(panel.values) == 1 else None
    return int(panel.locations.find(options.target, "target", [])[0])
