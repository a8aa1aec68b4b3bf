"""The diagnostic that attributes an event in every dataset."""

import json
from functools import partial
from pathlib import Path

from esmval_poolreg.analysis.attribution.left_out import why_left_out
from esmval_poolreg.analysis.conflicts import refuse
from esmval_poolreg.analysis.protocol.run import run_study
from esmval_poolreg.analysis.protocol.sources import Member, Source
from esmval_poolreg.analysis.protocol.variants import plan_study
from esmval_poolreg.data.covariates.names import named_covariates
from esmval_poolreg.diagnostics.analyses.on_results import conclude
from esmval_poolreg.diagnostics.checks.conflicts import of_variants
from esmval_poolreg.diagnostics.inputs.covariates import Finder, covariates_of, sources
from esmval_poolreg.diagnostics.inputs.datasets import Inputs, filenames, is_observed, run_facets
from esmval_poolreg.diagnostics.inputs.outline import years_of
from esmval_poolreg.diagnostics.inputs.preprocessed import open_members
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.diagnostics.settings import AttributeSettings
from esmval_poolreg.errors import InputError
from esmval_poolreg.results.files import file_stems, write_synthesis
from esmval_poolreg.results.selection import Selection, optional_region
from esmval_poolreg.results.synthesis import Synthesis


def attribute_event(diagnostic: Diagnostic) -> None:
    settings = AttributeSettings.create(diagnostic.settings)
    refuse(*of_variants(diagnostic.settings))
    inputs = Inputs.of(diagnostic, settings.variable, sources(vars(settings)))
    selections = diagnostic.ancestor_selections()
    selection = Selection.open(selections[0]) if selections else None
    selected_on = selection.to_dataset().attrs.get("reference_dataset") if selection else None
    reference = inputs.reference(settings.reference_dataset or selected_on)

    datasets = {reference: inputs.datasets[reference]} | inputs.datasets
    year = settings.event_year or years_of(datasets[reference][0])[1]
    if settings.event_date:
        year = int(settings.event_date[1][:4])
    found, files = [], {}
    for name, entries in datasets.items():
        is_model = name != reference and not is_observed(entries[0])
        finder = Finder(diagnostic)
        try:
            named = covariates_of(vars(settings), name, is_model)
            entries = finder.usable(name, entries, named, model=is_model, year=year)
            covariates = named_covariates(finder.find(name, entries, named, model=is_model))
        except InputError as error:
            found.append(Source(name, is_model, [], {}, problem=why_left_out(error, name)))
            continue
        files[name] = filenames(entries) + finder.files
        notes = diagnostic.unused_selections() + finder.notes
        members = [
            Member(run_facets(entry), data=partial(open_members, diagnostic, [entry], notes))
            for entry in entries
        ]
        found.append(Source(name, is_model, members, covariates))
    # Each dataset has its covariates by now, from variable groups too.
    per_dataset = {
        key: {name: value for name, value in own.items() if name != "covariate"}
        for key, own in (settings.per_dataset or {}).items()
    }
    variable = datasets[reference][0]["short_name"]
    given = diagnostic.settings | {"variable": variable, "per_dataset": per_dataset}
    study = plan_study(lambda *_: found, given, optional_region(selection), inputs.notes)
    synthesis = Synthesis(*run_study(study), selection)
    write_synthesis(synthesis, diagnostic.folders)
    _record(diagnostic, {name: files[name] for name in synthesis.results}, selections)
    conclude(diagnostic, synthesis, list(json.loads(synthesis.to_dataset().attrs["failures"])))


def _record(diagnostic: Diagnostic, files: dict[str, list[str]], selections: list[Path]) -> None:
    """A dataset's result comes from its own files and the reference's, which defines the event."""
    shared = [*map(str, selections), *next(iter(files.values()))]
    stems = dict(zip(file_stems(files), files.values(), strict=True))
    for stem in sorted(stems, key=len, reverse=True):  # one name may end in another
        diagnostic.record([*shared, *stems[stem]], suffix=f"_{stem}")
    diagnostic.record([*shared, *(path for own in files.values() for path in own)], "errorbar")
