"""One script's entry, tried on the facets in the recipe and on the recipe's own files."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import MISSING, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from esmval_poolreg.analysis.attribution.admission import team_ratings
from esmval_poolreg.analysis.protocol.plan import steps_of
from esmval_poolreg.analysis.protocol.sources import Source
from esmval_poolreg.analysis.protocol.variants import variants_of
from esmval_poolreg.analysis.question import Question
from esmval_poolreg.analysis.settling import other_blocks, settled
from esmval_poolreg.data.covariates.alignment import load_covariates
from esmval_poolreg.data.covariates.gmst import BUNDLED
from esmval_poolreg.data.covariates.names import named_covariates, source_of
from esmval_poolreg.data.reading.files import is_table
from esmval_poolreg.data.reading.tables.ratings import read_ratings
from esmval_poolreg.data.reading.tables.results import read_result_table
from esmval_poolreg.data.space.tile_outlines import tile_areas
from esmval_poolreg.diagnostics.checks import conflicts
from esmval_poolreg.diagnostics.checks.places import PlaceReview
from esmval_poolreg.diagnostics.inputs import steps
from esmval_poolreg.diagnostics.inputs.covariates import Finder, covariates_of, sources
from esmval_poolreg.diagnostics.inputs.datasets import IDENTITY, Inputs, facet, is_observed
from esmval_poolreg.diagnostics.inputs.outline import (
    ATTRIBUTE,
    FIT,
    SELECT,
    Metadata,
    Outline,
    Script,
    years_of,
)
from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.diagnostics.settings import BY_SCRIPT, SynthesizeSettings
from esmval_poolreg.errors import (
    InputError,
    MissingFileError,
    ModelError,
    UnknownNameError,
    listing,
    suggestion,
)
from esmval_poolreg.findings.finding import Finding, Note, prefixed, ranked, warning, warnings_in
from esmval_poolreg.options import checks
from esmval_poolreg.options.analysis import CombineOptions, ProtocolOptions, StudyOptions
from esmval_poolreg.options.data import BlockOptions, TableFormat, TileOptions
from esmval_poolreg.options.origins import stated
from esmval_poolreg.stats.margins.specification import MarginModel

# A check runs none of the user's code, so this stands in for their model.
_UNLOADED = MarginModel(lambda p, c: (0, 1, 0), {})


class Review:
    """`errors` would stop the script, or leave it without any model. `notes` would not."""

    def __init__(self, outline: Outline, script: Script, search_path: list[Path]) -> None:
        self.outline, self.script, self.search_path = outline, script, search_path
        self.errors: list[str] = []
        self.notes: list[Note] = outline.unused_selections(script)
        self.diagnostic = Diagnostic(script.settings)
        self.diagnostic.outline, self.diagnostic.search_path = outline, search_path
        self.diagnostic.groups = outline.groups(script)
        self.stated = self._valid_settings()
        self.given = dict(self.stated)  # with the main variant's values and a selection's places
        self.options = StudyOptions()

    def warnings(self) -> list[Finding]:
        return warnings_in(ranked(self.notes, self.given.get("accept", ())))

    def run(self) -> None:
        script, tasks = self.script, self.outline.matching("*")
        for pattern in script.patterns:
            if not self.outline.matching(pattern):
                self.errors.append(
                    f"The ancestor {pattern!r} is none of: {listing(tasks)}."
                    f"{suggestion(pattern, tasks)}"
                )
        if script.file not in BY_SCRIPT:
            return
        if BY_SCRIPT[script.file] is SynthesizeSettings:
            self._saved_results()
            return
        self._settle()
        self.errors += conflicts.among_settings(script.file, self.given, self.options)
        self._own_files()
        reference = None
        with self._trying():
            reference = self._datasets()
        with self._trying():
            self._places(reference)

    @contextmanager
    def _trying(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.errors.append(str(error))

    def _valid_settings(self) -> dict[str, Any]:
        """Check each setting alone, so that one mistake does not hide the next."""
        if (kind := BY_SCRIPT.get(self.script.file)) is None:
            self.errors.append(
                f"script must be one of {listing(BY_SCRIPT)}, not {self.script.file}."
                f"{suggestion(self.script.file, BY_SCRIPT)}"
            )
            return {}
        declared, given = kind.declared(), self.diagnostic.settings
        required = {name: 1 for name, item in declared.items() if item.default is MISSING}
        valid = {}
        for name, value in (dict.fromkeys(required) | given).items():
            with self._trying():
                if name not in declared and (hint := suggestion(name, declared)):
                    raise UnknownNameError(f"Unknown setting {name!r}.{hint}")
                if name == "model" and ".py:" in str(value):
                    valid[name] = replace(_UNLOADED, name=str(value))
                    self._own_model(*str(value).rsplit(":", 1))
                elif value is not None:
                    valid[name] = kind.check(name, value)
                else:  # an empty value is an error if the setting is required
                    kind.create(required | {name: None})
        return valid

    def _file(self, path: str, what: str) -> str:
        if (found := self.diagnostic.locate(path)) is None:
            folders = " or ".join(map(str, self.search_path))
            raise MissingFileError(
                f"{what}: there is no file {path!r} in {folders}. Check the path."
            )
        return found

    def _own_model(self, path: str, name: str) -> None:
        code = Path(self._file(path, "model")).read_text("utf-8", "replace")
        if not re.search(rf"\b{re.escape(name)}\b|import \*", code):
            raise ModelError(f"model: {path} defines no {name!r}. Check the name.")

    def _settle(self) -> None:
        """Settle the options as the script will, for its main variant."""
        with self._trying():
            self.errors += conflicts.of_variants(self.stated)
            for name, value in variants_of(self.stated)[0].items():
                if name in ProtocolOptions.names() and value is not None:
                    self.given[name] = ProtocolOptions.check(name, value)
        # A mask is checked with its tiles, among the places.
        own = {name: value for name, value in self.given.items() if name != "mask"}
        self.options = StudyOptions.settle(stated(**own))
        if (selection := self._selection()) is not None:
            with self._trying():
                self.options = settled(self.options, selection)
            self.notes += other_blocks(self.options, selection)

    def _selection(self) -> Question | None:
        """Return what an ancestor's selection will record, and take over its places."""
        selections = self.outline.ancestors(self.script, SELECT)
        if self.script.file not in (FIT, ATTRIBUTE) or not selections:
            return None
        if len(selections) > 1:
            self.errors.append(f"ancestors must hold at most one selection, not {len(selections)}.")
        theirs = Review(self.outline, selections[0], self.search_path)
        theirs._settle()
        made = {}
        with suppress(InputError):  # the check of the selection's script reports this error
            taken = sources(theirs.given)
            inputs = Inputs.of(theirs.diagnostic, theirs.given.get("variable"), taken)
            reference = inputs.reference(theirs.given.get("reference_dataset"))
            entry = inputs.datasets[reference][0]
            made = steps.blocks_made(entry, self.diagnostic.preprocessor(entry))
            if self.script.file == ATTRIBUTE:
                self.given.setdefault("reference_dataset", reference)
        if "tiles" in self.given:
            self.errors.append("A selection brings its own tiles. Drop tiles.")
        if "mask" in self.given:
            self.errors.append("A selection brings its own area. Give mask to its script instead.")
        places = {name: theirs.given[name] for name in ("tiles", "target") if name in theirs.given}
        self.given = {"target": ()} | places | self.given
        return Question.foreseen(theirs.options, made)

    def _datasets(self) -> Metadata | None:
        """Check all that depends on the datasets, and return the reference's facets."""
        given, entries = self.given, [e for own in self.diagnostic.groups.values() for e in own]
        both = given.get("covariate"), given.get("observed_covariate")
        finder, errors = Finder(self.diagnostic), len(self.errors)
        for source in sources(given):
            if isinstance(source, str) and not finder.is_own(source):
                with self._trying():
                    finder.file(source)
        covariates_exist = len(self.errors) == errors
        if not covariates_exist and "variable" not in given and len(self.diagnostic.groups) > 1:
            return None  # a misspelt covariate group would also look like a second variable
        inputs = Inputs.of(self.diagnostic, given.get("variable"), sources(given))
        self._preprocessors(inputs)
        unknown = [entry for entry in entries if self._is_open(entry)]
        first = next(iter(inputs.datasets.values()))[0]
        wanted = str(given.get("reference_dataset") or first.get("reference_dataset") or "")
        if any(not wanted or fnmatchcase(wanted, f"{e.get('dataset', '')}*") for e in unknown):
            if covariates_exist:
                self._tables(first, named_covariates(*both), None)
            return None
        reference = inputs.reference(wanted or None)
        members = inputs.datasets[reference]
        self._blocks(members[0])
        starts, ends = zip(*map(years_of, members), strict=True)
        years = None if None in starts + ends else (min(starts), max(ends))
        if years:
            self.errors += conflicts.with_years(self.script.file, given, *years, reference)
        names = [reference]
        if self.script.file == ATTRIBUTE:
            self._event(members)
            names = [] if unknown else self._planned(inputs, reference)
        if covariates_exist and unknown:
            self._tables(members[0], named_covariates(*both), years)
        elif covariates_exist:
            self._covariates({name: inputs.datasets[name] for name in names}, years)
        return members[0]

    def _is_open(self, entry: Metadata) -> bool:
        """Whether only the files can tell which datasets there are, or what they are called."""
        facets = "".join(facet(entry, name) for name in (*IDENTITY, "ensemble"))
        steps = self.diagnostic.preprocessor(entry)
        return (
            "dataset" not in entry or "ensemble_statistics" in steps or bool({*"*?["} & {*facets})
        )

    def _own_files(self) -> None:
        """Read the files that do not depend on which datasets there are."""
        if isinstance(ratings := self.given.get("ratings"), str):
            with self._trying():
                read_ratings(self._file(ratings, "ratings"))
        with suppress(InputError):  # `_settle` reports a fault of vary itself
            for values in variants_of(self.stated)[1:]:
                own = {name: (self.stated | values).get(name) for name in ("tiles", "mask")}
                if {"tiles", "mask"} & set(values) and own["tiles"] is not None:
                    with self._trying():
                        tile_areas(BlockOptions.create(own).tiles or TileOptions())

    def _preprocessors(self, inputs: Inputs) -> None:
        """Each dataset may have a preprocessor of its own, and so may its GMST."""
        datasets = list(inputs.datasets.values())
        if self.script.file != ATTRIBUTE:
            with suppress(InputError):  # which is reported later, or only the files can tell
                datasets = [inputs.datasets[inputs.reference(self.given.get("reference_dataset"))]]
        for entry in (entry for members in datasets for entry in members):
            self.notes += steps.doubts(entry, self.diagnostic.preprocessor(entry))
        for name in ("covariate", "observed_covariate"):
            for covariate in list(named_covariates(self.given.get(name)).values())[:1]:
                for entry in self.diagnostic.groups.get(str(source_of(covariate)), ()):
                    self.notes += steps.doubts_of_gmst(self.diagnostic.preprocessor(entry))

    def _blocks(self, entry: Metadata) -> None:
        own = self.diagnostic.preprocessor(entry)
        self.errors += conflicts.with_steps(self.given, self.options, entry, own)
        if made := steps.blocks_made(entry, own):
            self.errors += conflicts.with_blocks(self.stated, made)
            return
        if kept := steps.season_kept(own):
            season = self.options.season
            share = np.isin(checks.months(season), checks.months(kept)).mean()
            if share < self.options.min_coverage - 0.02:
                self.errors.append(
                    f"The season is {season}, but the preprocessor keeps only {kept}. Set season."
                )

    def _planned(self, inputs: Inputs, reference: str) -> list[str]:
        """Ask the study's plan which datasets it will read."""
        names = list(dict.fromkeys([reference, *inputs.datasets]))
        models = [name for name in names[1:] if not is_observed(inputs.datasets[name][0])]
        with self._trying():
            team_ratings(self.given.get("ratings"), models, self.notes)
        with self._trying():
            datasets = [Source(name, name in models, [], {}) for name in names]
            return [step.source.name for step in steps_of(datasets, self.options)]
        return names

    def _event(self, members: list[Metadata]) -> None:
        has_several = "tiles" in self.given and len(self.given.get("locations", "..")) > 1
        with suppress(InputError):
            has_several = has_several and len(tile_areas(self.given["tiles"])) > 1
        is_vague = len(members) > 1 or (has_several and "target" not in self.given)
        if is_vague and not {"event", "return_period"} & set(self.script.settings):
            self.errors.append(
                "Give the event as a value (event) or as a return_period. Without either it is "
                "the target's value, which needs a target, and a reference with one member."
            )

    def _covariates(
        self, datasets: dict[str, list[Metadata]], years: tuple[int, int] | None
    ) -> None:
        given, is_attribution = self.given, self.script.file == ATTRIBUTE
        reference = next(iter(datasets))
        year = given.get("event_year", years and years[1]) if is_attribution else None
        reasons: dict[str, list[str]] = {}
        models, lost = set(), set()
        for name, members in datasets.items():
            finder = Finder(self.diagnostic)
            is_model = name != reference and not is_observed(members[0])
            models |= {name} if is_model else set()
            try:
                named = covariates_of(given, name, is_model)
                # ESMValCore adds facets, such as the institute, that a path may use.
                needs = re.findall(
                    r"\{(\w+)\}", " ".join(str(source_of(one)) for one in named.values())
                )
                if set(needs) - set(members[0]) - {"dataset", "ensemble", "exp", "driver"}:
                    continue
                members = finder.usable(name, members, named, model=is_model, year=year)
                self._tables(members[0], named, years if name == reference else None)
            except InputError as error:
                if name == reference:
                    self.errors.append(str(error))
                else:
                    reasons.setdefault(str(error), []).append(name)
                    lost.add(name)
            self.notes += [prefixed(name, finding) for finding in warnings_in(finder.notes)]
        for reason, names in reasons.items():
            if models and models <= lost:
                self.errors.append(f"No model can be used. {listing(names)}: {reason}")
            else:
                message = f"{listing(names)} will be left out: {reason}"
                self.notes.append(warning("dataset-left-out", message, names))

    def _tables(
        self, entry: Metadata, named: dict[str, Any], years: tuple[int, int] | None
    ) -> None:
        """Read the covariates that are tables, and look up the years that will be needed."""
        given, every_year = self.given, np.arange(1, 2501)
        series = {}
        for key, value in named.items():
            source = source_of(value)
            # What only the run can read stands in as a series that lacks no year.
            series[key] = xr.DataArray(np.zeros(len(every_year)), {"year": every_year})
            if isinstance(source, str) and source not in self.diagnostic.groups:
                found = Finder(self.diagnostic).find("", [entry], {"gmst": value})
                if source.lower() in BUNDLED or is_table(Path(source_of(found))):
                    series[key] = found
        covariates = load_covariates(series or None, optional=True)
        if years is None:
            return
        until = given.get("last_year", given.get("event_year"))
        until = until if self.script.file == ATTRIBUTE else None
        covariates = covariates.reaching(max(until or years[1], given.get("event_year", 0)))
        needed = np.arange(max(years[0], given.get("first_year", years[0])), years[1] + 1)
        if needed.size:
            covariates.at(needed, np.zeros_like(needed), until)
        covariates.at(np.array([given[key] for key in ("event_year", "year") if key in given], int))

    def _places(self, reference: Metadata | None) -> None:
        """Without tiles, the locations are the cells of a grid that only the files know."""
        given, is_own = self.given, "tiles" in self.script.settings
        tiling: TileOptions | None = given.get("tiles")
        if "mask" in given:
            tiling = BlockOptions.create({"tiles": tiling, "mask": given["mask"]}).tiles
        if tiling is None:
            return
        try:
            if isinstance(tiling.polygons, str):
                self._file(tiling.polygons, "tiles")
            tiles = tile_areas(tiling)
        except InputError:
            if is_own:
                raise
            return
        own = self.diagnostic.preprocessor(reference) if reference and is_own else None
        PlaceReview(self.script, given, self.errors, self.notes).run(
            tiles, tiling.polygons is None, own
        )

    def _saved_results(self) -> None:
        given, errors = self.given, len(self.errors)
        observations, models = given.get("observations", ()), given.get("models", ())
        has_ancestors = bool(self.outline.ancestors(self.script, ATTRIBUTE))
        self._own_files()
        if not (observations or models or has_ancestors):
            self.errors.append(
                "There is nothing to combine. Set observations or models, or list an attribution "
                "under ancestors."
            )
        for path in (*observations, *models):
            with self._trying():
                found = Path(self._file(path, "results"))
                if is_table(found) and found.is_file():
                    read_result_table(found, TableFormat(encoding=given.get("encoding")))
        if not has_ancestors and len(self.errors) == errors:
            from esmval_poolreg.results.synthesis import combine  # which is slow to import

            with self._trying():
                combine(observations, models, CombineOptions.settle(stated(**given)))
