"""The diagnostic that attributes an event in every dataset."""

from functools import partial

from esmval_poolreg.analysis.attribution.protocol import run_protocol
from esmval_poolreg.data.reading.files import read_members
from esmval_poolreg.diagnostics.datasets import Inputs, filenames, is_observed
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.diagnostics.settings import AttributeSettings
from esmval_poolreg.results.files import write_findings
from esmval_poolreg.results.selection import Selection, optional_region
from esmval_poolreg.results.synthesis import Synthesis


def attribute_event(diagnostic: Diagnostic) -> None:
    given = diagnostic.settings
    settings = AttributeSettings.create(given)
    inputs = Inputs.of(diagnostic, settings.variable, settings.covariate)
    selections = diagnostic.ancestor_selections()
    selection = Selection.open(selections[0]) if selections else None
    selected_on = selection.to_dataset().attrs.get("reference_dataset") if selection else None
    reference = inputs.reference(settings.reference_dataset or selected_on)

    datasets = inputs.datasets()
    observations = {name: entries for name, entries in datasets.items() if entries == reference}
    observations |= {name: entries for name, entries in datasets.items() if is_observed(entries[0])}
    covariates = {}
    for name, entries in datasets.items():
        if name in observations:
            setting = settings.observed_covariate or settings.covariate
            covariates[name] = inputs.observed_covariate(entries, setting)[0]
        elif own := inputs.own_covariate(entries):
            covariates[name] = filenames(own) if len(own) > 1 else own[0]["filename"]
    openers = {
        name: partial(read_members, filenames(entries)) for name, entries in datasets.items()
    }
    own_settings = ("reference_dataset", "observed_covariate", "covariate")
    options = {name: value for name, value in given.items() if name not in own_settings}
    findings = run_protocol(
        {name: openers[name] for name in observations},
        {name: opener for name, opener in openers.items() if name not in observations},
        covariates,
        options | {"variable": reference[0]["short_name"]},
        optional_region(selection),
    )
    print(Synthesis(findings.synthesis))
    write_findings(findings, selection, diagnostic.folders)
    diagnostic.record([*selections, *filenames(inputs.variable + inputs.covariate)])
