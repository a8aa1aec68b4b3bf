"""The diagnostic that combines results which were made apart."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from esmval_poolreg.analysis.attribution.admission import matching
from esmval_poolreg.analysis.attribution.left_out import failure_findings
from esmval_poolreg.data.reading.tables.ratings import read_ratings
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.diagnostics.settings import SynthesizeSettings
from esmval_poolreg.errors import SettingsError
from esmval_poolreg.findings.finding import Note, findings_of
from esmval_poolreg.options.analysis import CombineOptions
from esmval_poolreg.results.attribution import Attribution
from esmval_poolreg.results.files import write_synthesis
from esmval_poolreg.results.synthesis import Synthesis, combine


def synthesize_results(diagnostic: Diagnostic) -> None:
    """Combine the files that the settings name with the results of ancestor attributions."""
    settings = SynthesizeSettings.create(diagnostic.settings)
    given: dict[str, list[Any]] = {"observations": [], "models": []}
    files: list[Path] = []
    notes: list[Note] = []
    failures: dict[str, str] = {}
    chosen = [str(name) for name in (*settings.include, *settings.exclude)]
    rated = {} if settings.ratings is None else read_ratings(settings.ratings)
    include, exclude = list(settings.include), list(settings.exclude)
    seen: dict[str, Any] = {}
    for path in diagnostic.from_ancestors("synthesis.nc"):
        earlier = Synthesis.open(path).to_dataset()
        failures |= json.loads(earlier.attrs["failures"])
        if not (parts := sorted(path.parent.glob("attribution_*.nc"))):
            raise SettingsError(
                f"The ancestor {path.parent.name} has no attribution. List its own."
            )
        results = {part: Attribution.open(part).to_dataset() for part in parts}
        order = earlier["source"].values.tolist()  # the reference comes first
        same_data = [own for own in findings_of(earlier.attrs) if own.code == "same-data"]
        twins = {name for own in same_data for name in own.subjects}
        for part, result in sorted(results.items(), key=lambda r: order.index(r[1].attrs["name"])):
            name = result.attrs["name"]
            if name in seen and seen[name].equals(result["probability_ratio"]):
                continue  # a reference that two ancestors share
            seen[name], row = result["probability_ratio"], earlier.sel(source=name)
            given[row["group"].item()].append(result)
            files += [path, part]
            # What an ancestor decided stands, or two scenarios of one run would count twice.
            is_rated_again = name in rated and name not in twins
            if is_rated_again or any(matching(pattern, [name]) for pattern in chosen):
                continue
            if not row["used"]:
                exclude.append(name)
                notes.append(f"{name} is left out, as it was by {path.parent.name}.")
            elif name in json.loads(earlier.attrs["include"]):
                include.append(name)
    options = CombineOptions.within(settings)
    options = replace(options, include=tuple(include), exclude=tuple(exclude))
    notes += failure_findings(failures)
    observed = [*given["observations"], *settings.observations]
    synthesis = combine(observed, [*given["models"], *settings.models], options, notes)
    write_synthesis(synthesis, diagnostic.folders)
    diagnostic.record(files, "errorbar")
    conclude(diagnostic, synthesis, list(failures))


def conclude(diagnostic: Diagnostic, synthesis: Synthesis, failed: list[str]) -> None:
    """Close with the statement, and with every dataset that is not in it."""
    result = synthesis.to_dataset()
    left_out = [f"{name} (could not be used)" for name in failed]
    excluded = json.loads(result.attrs["exclude"])
    left_out += [f"{name} (excluded)" for name in excluded]
    for name in result["source"].values[~result["used"].values].tolist():
        if name not in excluded:
            is_bad = result["rating"].sel(source=name).item() == "bad"
            left_out.append(f"{name} ({'rated bad' if is_bad else 'see the report'})")
    diagnostic.conclude(result, left_out=left_out)
