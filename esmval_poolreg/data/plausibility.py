"""Checks on the block extremes themselves, for faults that no name or attribute gives away."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from esmval_poolreg.data.forms.description import Description
from esmval_poolreg.data.meaning.sizes import doubts
from esmval_poolreg.errors import listing
from esmval_poolreg.findings.finding import Finding, warning
from esmval_poolreg.stats.arrays import Bools, Floats, Ints
from esmval_poolreg.stats.checks import artefacts, outliers

_MOST_SHOWN = 6


@dataclass(frozen=True)
class Extremes:
    """Values over (location, sample) in the user's sign, with what a message needs to name one."""

    values: Floats
    places: list[str]
    years: Ints
    members: Ints
    description: Description

    def findings(self, joins: str | None) -> list[Finding]:
        """Say what looks wrong, where and when. Nothing is removed.

        `joins` lists in JSON the name and first year of each file after the first.
        """
        jumping = self._jumping(json.loads(joins or "[]"))
        return [*self._wrong_size(), *self._wild(), *self._repeated(), *self._rising(), *jumping]

    def doubt_event(self, event: float) -> str | None:
        """Say so if an event lies far beyond the record of these locations, on either side."""
        for sign, side, end in ((1.0, "above", "highest"), (-1.0, "below", "lowest")):
            x = sign * self.values
            row, sample = map(int, np.unravel_index(np.nanargmax(x), x.shape))
            # Rain has too little room above zero for the fit to rule out a value there.
            tiny = (
                sign < 0
                and self.description.blocks.extreme != "min"
                and 0 <= event < -x[row, sample] / 3
            )
            if tiny or sign * event > outliers.reach(x):
                return (
                    f"The event, {self.amount(event)}, is far beyond the record: {side} its {end} "
                    f"value, {self.entry(row, sample)}. Check its value and its units, which must "
                    "be those of the data."
                )
        return None

    def amount(self, value: float) -> str:
        return f"{value:.6g} {self.description.units}".strip()

    def entry(self, row: int, sample: int) -> str:
        return f"{self.amount(self.values[row, sample])} {self._where(row, sample)}"

    def _named(self, rows: Any) -> list[str]:
        return list(dict.fromkeys(np.array(self.places)[rows].tolist()))

    def _where(self, row: int, sample: int) -> str:
        member = f" (member no. {self.members[sample] + 1})" if self.members.any() else ""
        return f"at {self.places[row]} in {self.years[sample]}{member}"

    def _wrong_size(self) -> Iterator[Finding]:
        for marked, fault, advice in doubts(self.values, self.members, self.description):
            if not marked.any():
                continue
            rows, samples = np.nonzero(marked)
            middle = np.argsort(self.values[marked])[len(rows) // 2]
            example = self.entry(rows[middle], samples[middle])
            message = f"The values are {fault}, such as {example}. {advice}"
            if marked.sum() < np.isfinite(self.values).sum():
                parts = [f"in {listing(np.unique(self.years[samples]), _MOST_SHOWN)}"]
                parts.append(f"at {listing(self._named(rows), _MOST_SHOWN)}")
                if self.members.any():
                    parts.append(f"member no. {listing(np.unique(self.members[samples]) + 1)}")
                message += (
                    f" This shows in {marked.sum()} of {np.isfinite(self.values).sum()} values "
                    f"({'; '.join(parts)}). The option holds for the whole record, so if the "
                    "others are right, convert these in their files instead."
                )
            message += " The values were used as they are."
            yield warning("doubtful-units", message, self._named(marked.any(axis=1)))

    def _wild(self) -> Iterator[Finding]:
        if not (wild := outliers.wild_values(self.values, self.years)).any():
            return
        entries = []
        for row, sample in np.argwhere(wild):
            others = self.values[row, ~wild[row]]
            span = f"{np.nanmin(others):.4g} to {np.nanmax(others):.4g}"
            entries.append(f"{self.entry(row, sample)} (the others: {span})")
        yield warning(
            "wild-value",
            f"Far outside the rest of the record: {listing(entries, _MOST_SHOWN)}. Check the "
            "source. A true record should stay; a missing-value code or a typing error should be "
            "made missing. The values were used as they are.",
            self._named(wild.any(axis=1)),
        )

    def _repeated(self) -> Iterator[Finding]:
        x = -self.values if self.description.blocks.extreme == "min" else self.values
        marked: Bools = artefacts.repeats_in_time(x) | artefacts.repeats_in_space(x)
        entries = []
        for value in np.unique(self.values[marked]):
            where = (self._where(*at) for at in np.argwhere(marked & (self.values == value)))
            entries.append(f"{self.amount(value)} ({listing(where, _MOST_SHOWN)})")
        if entries:
            yield warning(
                "repeated-value",
                f"The same extreme repeats more often than rounding explains: "
                f"{listing(entries, 3)}. Check whether it is a missing-value code, a filled gap "
                "or an instrument's limit. The values were used as they are.",
                self._named(marked.any(axis=1)),
            )

    def _rising(self) -> Iterator[Finding]:
        entries, rows = [], []
        for member in np.unique(self.members):
            samples = np.flatnonzero(self.members == member)
            for row in np.flatnonzero(artefacts.never_falls(self.values[:, samples])).tolist():
                rows.append(row)
                first, last = samples[np.isfinite(self.values[row, samples])][[0, -1]]
                end = f"{self.amount(self.values[row, last])} in {self.years[last]}"
                entries.append(f"from {self.entry(row, first)} to {end}")
        if entries:
            yield warning(
                "running-total",
                f"The series never falls: {listing(entries, 3)}. Check whether it is a running "
                "total (see the option accumulation), a sorted column or a count of rows.",
                self._named(rows),
            )

    def _jumping(self, joins: list[tuple[str, int]]) -> Iterator[Finding]:
        if not joins:
            return
        starts = np.array([year for _, year in joins])
        jumps = list(artefacts.jumps(self.values, self.years, starts))
        entries = [
            f"at {self.places[jump.row]} from about {jump.before:.4g} to "
            f"{self.amount(float(f'{jump.after:.4g}'))} in {starts[jump.join]}, where "
            f"{joins[jump.join][0]} starts"
            for jump in jumps
        ]
        if entries:
            yield warning(
                "step",
                f"The level jumps where two files meet: {listing(entries, 3)}. Check that they "
                "hold the same place, quantity and units. If they are two stations, read them "
                "with join='stations'.",
                self._named([jump.row for jump in jumps]),
            )
