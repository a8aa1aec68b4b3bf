"""The self-contained HTML report."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from esmval_poolreg.errors import InputError
from esmval_poolreg.output.exhibit import Exhibit
from esmval_poolreg.output.plots import catalogue
from esmval_poolreg.output.plots.evaluation_sheet import evaluated
from esmval_poolreg.output.tables import rounded
from esmval_poolreg.output.text import methods
from esmval_poolreg.output.text.statements import with_interval
from esmval_poolreg.output.text.summaries import summarise, templates
from esmval_poolreg.output.text.wording import ADJUSTMENTS

_MOST_DIAGNOSED = 4


@dataclass
class Section:
    """Shown in this order. A picture is its data address and its caption."""

    title: str
    paragraphs: list[str] = field(default_factory=list)
    table: pd.DataFrame | None = None
    pictures: list[tuple[str, str]] = field(default_factory=list)
    items: list[str] = field(default_factory=list)

    def draw(self, plots: Sequence[catalogue.Plot]) -> "Section":
        for plot in plots:
            try:
                image = plot.png
            except InputError as error:  # one plot that cannot be made must not lose the report
                self.paragraphs.append(f"A plot is missing: {error}")
                continue
            address = "data:image/png;base64," + base64.b64encode(image).decode()
            self.pictures.append((address, plot.caption))
        return self


def render(
    result: Exhibit,
    selection: Exhibit | None = None,
    parts: Sequence[Exhibit] = (),
    sheet: Sequence[catalogue.Plot] = (),
) -> str:
    """Return the page. A synthesis may come with the selection and the results behind it.

    `sheet` is the parts' `evaluation_plots`, if the caller has drawn them already.
    """
    selection = result if result.kind == "selection" else selection
    summary = summarise(result.dataset)
    behind = [r for r in (selection, *parts[:1]) if r is not None and r is not result]
    cautions = _lines("warnings", result, selection)
    sections = []
    if selection is not None:
        sections = _region(selection, is_main=selection is result)
        cautions += [f"In a fit for the diagnostics: {w}" for w in selection.refit_warnings]
    if result.kind not in ("selection", "synthesis"):
        sections.append(Section("Results", table=summary.table).draw(result.plots))
    sections.append(Section("Warnings", [] if cautions else ["None."], items=cautions))
    sections += _diagnostics(selection, parts)
    if result.kind == "synthesis":
        sections += _evaluation(result.dataset)
    sections += _climate_scores([item.dataset for item in (result, *parts)], sheet)
    if result.kind == "synthesis":
        sections.append(Section("Synthesis", table=summary.table).draw(result.plots))
    datasets = [item.dataset for item in (*behind, result)]
    models = [dataset.attrs.get("model") for dataset in datasets]
    paragraphs = [methods.describe(d, models.index(models[i]) == i) for i, d in enumerate(datasets)]
    paragraphs.append(f"Software: {datasets[-1].attrs['versions']}.")
    sections.append(Section("Methods", paragraphs, items=methods.references(datasets[-1])))
    notes = _lines("notes", selection, result)
    sections.append(
        Section("What was done to the data", [] if notes else ["Nothing."], items=notes)
    )
    page = templates().get_template("report.html")
    return page.render(summary=summary, sections=sections, n_warnings=len(cautions))


def _lines(attribute: str, *exhibits: Exhibit | None) -> list[str]:
    return list(dict.fromkeys(line for e in exhibits if e for line in e.lines(attribute)))


def _region(selection: Exhibit, *, is_main: bool) -> list[Section]:
    summary = summarise(selection.dataset)
    region, differences = selection.plots
    return [
        Section("Pooling region", [] if is_main else [summary.finding]).draw([region]),
        Section("Locations", table=summary.table).draw([differences]),
    ]


def _diagnostics(selection: Exhibit | None, parts: Sequence[Exhibit]) -> list[Section]:
    section = Section("Fit diagnostics")
    if selection is not None and selection.fit is not None and selection.comparison is not None:
        section.paragraphs += [
            summarise(selection.fit.dataset).finding,
            "The target's 100-year level in the last year's climate, from different pools:",
        ]
        section.table = _comparison(selection.comparison)
        section.draw(selection.borrowing + selection.fit.plots + selection.trends)
    elif selection is not None:
        section.paragraphs.append(selection.problem or "The pool could not be fitted.")
    for part in parts[:_MOST_DIAGNOSED]:
        section.draw(part.plots)
    if len(parts) > _MOST_DIAGNOSED:
        section.paragraphs.append("The other datasets' return levels are among the plot files.")
    return [section] if section.paragraphs or section.pictures else []


def _comparison(pools: pd.DataFrame) -> pd.DataFrame:
    levels = pools[["estimate", "lower", "upper"]].to_numpy()
    columns = {
        "pool": [
            f"{ADJUSTMENTS[n]} adjustment"
            if n in ADJUSTMENTS
            else n.replace("partial", "partial pooling")
            for n in pools.index
        ],
        "locations": pools["locations"].to_numpy(),
        "effective locations": pools["effective_locations"].to_numpy(),
        "level (95 % interval)": [with_interval(row) for row in levels],
    }
    return rounded(pd.DataFrame(columns))


def _climate_scores(results: list[xr.Dataset], sheet: Sequence[catalogue.Plot]) -> list[Section]:
    if not (models := evaluated(results)):
        return []
    columns = {
        "seasonal cycle": "seasonal_cycle_rating",
        "cycle correlation": "seasonal_cycle_correlation",
        "amplitude ratio": "seasonal_cycle_amplitude",
        "spatial pattern": "spatial_pattern_rating",
        "pattern correlation": "spatial_pattern_correlation",
    }
    table = pd.DataFrame(
        {"source": model.attrs.get("name", "model")}
        | {title: model[name].item() for title, name in columns.items()}
        | {"counts in the rating": "yes" if model.attrs["rate_climatology"] else "no"}
        for model in models
    ).dropna(axis="columns", how="all")
    rule = models[0]["seasonal_cycle_rating"].attrs["comment"]
    section = Section(
        "Model evaluation: seasonal cycle and spatial pattern", [rule], rounded(table)
    )
    return [section.draw(sheet or catalogue.evaluation_plots(models))]


def _evaluation(synthesis: xr.Dataset) -> list[Section]:
    dataset = synthesis.isel(source=slice(-3))
    failures = json.loads(dataset.attrs["failures"])
    if not (dataset["group"] == "models").any() and not failures:
        return []
    table = pd.DataFrame({"source": dataset["source"].values, "rating": dataset["rating"].values})
    for name in ("dispersion", "shape", "return_period"):
        table[name.replace("_", " ")] = [with_interval(row) for row in dataset[name].values]
    if dataset["homogeneity_p_value"].notnull().any():
        table["homogeneity p-value"] = dataset["homogeneity_p_value"].values
    unused = [f"{name} could not be used: {why}" for name, why in failures.items()]
    for choice, verb in (("include", "included"), ("exclude", "excluded")):
        unused += [f"The user {verb} {name}." for name in json.loads(dataset.attrs[choice])]
    return [
        Section(
            "Model evaluation", [dataset["rating"].attrs["comment"]], rounded(table), items=unused
        )
    ]
