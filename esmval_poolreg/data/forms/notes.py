"""The record of what was dropped, assumed or converted, as it travels with the data."""

from collections.abc import Iterable

import xarray as xr

from esmval_poolreg.findings.codes import RECORD, UNCLASSIFIED
from esmval_poolreg.findings.finding import (
    WARNING,
    Finding,
    Note,
    as_finding,
    from_json,
    ranked,
    to_json,
    warning,
)

_TEXT, _TYPED = "poolreg_notes", "poolreg_findings"
NOTE_ATTRIBUTES = (_TEXT, _TYPED)
#: Marks a warning in the text, which is all that early files have.
MARK = "Caution: "


def notes_of(data: xr.Dataset | xr.DataArray | xr.Variable) -> list[Note]:
    """Return the record so far."""
    typed = {_line(finding): finding for finding in from_json(data.attrs.get(_TYPED, "[]"))}
    return [
        typed.get(line) or _untyped(line) for line in str(data.attrs.get(_TEXT, "")).splitlines()
    ]


def findings_in(data: xr.Dataset | xr.DataArray) -> list[Finding]:
    """Return the findings of the data and of its variables."""
    variables = data.data_vars.values() if isinstance(data, xr.Dataset) else ()
    return ranked(note for part in (data, *variables) for note in notes_of(part))


def notes_attribute(notes: Iterable[Note]) -> dict[str, str]:
    """Return the attributes that carry the record: as text, and with its codes."""
    findings = list(dict.fromkeys(map(as_finding, notes)))
    text = {_TEXT: "\n".join(map(_line, findings))} if findings else {}
    coded = [finding for finding in findings if finding.code != RECORD]
    return text | ({_TYPED: to_json(coded)} if coded else {})


def _line(finding: Finding) -> str:
    text = " ".join(finding.message.splitlines())
    return MARK + text if finding.level == WARNING else text


def _untyped(line: str) -> Note:
    return warning(UNCLASSIFIED, line.replace(MARK, "")) if MARK in line else line
