"""The families of hypotheses behind a selection: pairs with the target, or nested regions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from esmval_poolreg.analysis.record import Record
from esmval_poolreg.analysis.usable_locations import Screened, check_subset_size, largest_subset
from esmval_poolreg.data.panel import Panel
from esmval_poolreg.errors import OptionError, PositionError, listing
from esmval_poolreg.options.analysis import SelectOptions
from esmval_poolreg.stats.arrays import Bools, Ints
from esmval_poolreg.stats.homogeneity.subset_tests import Outcome


@dataclass(frozen=True)
class Family:
    """For each hypothesis, the panel's rows that it tests and those whose fate it decides."""

    subsets: list[Ints]
    decides: list[Ints]
    untested: np.ndarray  # the status of each row that no hypothesis decides
    nested: bool = False

    def by_location(self, values: Sequence[Any] | np.ndarray, blank: Any) -> np.ndarray:
        column = np.full(len(self.untested), blank, object if blank == "" else None)
        for rows, value in zip(self.decides, values, strict=True):
            column[rows] = value
        return column

    def statuses(self, outcomes: Sequence[Outcome], rejected: Bools) -> np.ndarray:
        status, stopped = self.untested.copy(), False
        for rows, outcome, is_rejected in zip(self.decides, outcomes, rejected, strict=True):
            verdict = outcome.problem or ("rejected" if is_rejected else "pooled")
            status[rows] = "beyond the last step" if stopped else verdict
            stopped = stopped or (self.nested and verdict != "pooled")
        return status


def pairs_with_target(screened: Screened, target: Ints) -> Family:
    """Test the target, which may be several locations, with each candidate in turn."""
    candidates = screened.rows[~np.isin(screened.rows, target)]
    subsets = [np.append(target, row) for row in candidates]
    return Family(subsets, list(candidates[:, None]), screened.problems)


def nested_regions(
    panel: Panel,
    screened: Screened,
    target: Ints,
    exclude: Ints,
    options: SelectOptions,
    record: Record,
) -> Family:
    """Test the growing regions of the paper's Remark 1. Excluded locations never join them."""
    usable = screened.rows[~np.isin(screened.rows, np.append(target, exclude))]
    untested = np.where(screened.problems == "", "not in the sequence", screened.problems)
    if isinstance(options.nested, str):
        steps = _by_distance(panel, target, usable, record)
    else:
        steps = [
            panel.locations.find(step, "nested", record.notes) for step in options.nested or ()
        ]
        named, counts = np.unique(np.concatenate([np.empty(0, int), *steps]), return_counts=True)
        if (counts > 1).any():
            twice = listing(panel.locations.labels[named[counts > 1]])
            raise OptionError(f"nested names {twice} more than once. List what each step adds.")
        steps = [kept for step in steps if (kept := step[np.isin(step, usable)]).size]
    subsets = [np.concatenate([target, *steps[: i + 1]]) for i in range(len(steps))]
    check_subset_size(max(map(len, subsets), default=0), len(panel.years), options)
    return Family(subsets, steps, untested, nested=True)


def _by_distance(panel: Panel, target: Ints, usable: Ints, record: Record) -> list[Ints]:
    places = panel.locations.take(np.append(target, usable)).plane()
    if places is None:
        raise PositionError("nested='distance' needs coordinates. Add them, or list the locations.")
    lags = places[len(target) :, None] - places[: len(target)]
    order = np.argsort(np.linalg.norm(lags, axis=2).min(axis=1).round(6), kind="stable")
    room = largest_subset(len(panel.years)) - len(target)
    if len(usable) > room:
        record.warn(
            "untested",
            f"{len(panel.years)} years carry a joint test of at most {room + len(target)} "
            f"locations, so the sequence holds only the nearest {room} of {len(usable)}.",
        )
    return list(usable[order][:room, None])
