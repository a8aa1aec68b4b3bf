"""What a report says first: the event, the finding, and what pooling bought."""

import numpy as np
import pandas as pd
import xarray as xr

from esmval_poolreg.output.text.statements import (
    counterfactual_sentences,
    lone_source,
    short_sentences,
    with_interval,
)
from esmval_poolreg.output.text.summaries import summarise
from esmval_poolreg.output.text.wording import block_words, measured, pretty_units, variable_words


def event_facts(result: xr.Dataset) -> dict[str, str]:
    """Return what is known of the event. A synthesis of tables may know nothing."""
    settings = result.attrs
    if "event_value" in result:
        value, period = result["event_value"].item(), result["return_period"].values
    elif "event_value" in settings:
        value, period = settings["event_value"], result["return_period"].values[0]
    else:
        return {}
    facts = {}
    if "variable" in settings:
        facts["Variable"] = variable_words(settings)
        facts["Season"] = block_words(settings)
    facts["Place"] = settings.get("event_place", "")
    facts["Year"] = str(settings["event_year"])
    facts["Value"] = measured(value, settings)
    rarity = f"{with_interval(period, 2)} years in that year's climate"
    facts["Return period"] = rarity if np.isfinite(period[0]) else "beyond the fitted bound"
    return {name: text for name, text in facts.items() if text}


def finding(result: xr.Dataset) -> list[str]:
    """Return the finding as short paragraphs."""
    kind = result.attrs["poolreg_result"]
    if kind not in ("attribution", "synthesis"):
        return [summarise(result).finding]
    total = result.sel(source="Synthesis") if kind == "synthesis" else result
    paragraphs = [short_sentences(total), short_sentences(total, "future_")]
    paragraphs.append(" ".join(counterfactual_sentences(total)))
    if kind == "synthesis":
        paragraphs.append(lone_source(result) or _basis(result))
    return [text for text in paragraphs if text]


def _basis(synthesis: xr.Dataset) -> str:
    used, groups = synthesis["used"].values[:-3], synthesis["group"].values[:-3]
    counts = [
        f"{used[groups == group].sum()} of {count} {noun}{'s' * (count > 1)}"
        for group, noun in (("observations", "observed dataset"), ("models", "model"))
        if (count := int((groups == group).sum()))
    ]
    return f"This combines {' and '.join(counts)}."


def pooling_gain(comparison: pd.DataFrame, selection: xr.Dataset) -> list[str]:
    """Set the selected pool's 100-year level against that of the target alone."""
    rows = comparison.reindex(["target alone", selection.attrs["adjust"]])
    alone, pooled = rows[["estimate", "lower", "upper"]].to_numpy()
    if not np.isfinite([alone, pooled]).all() or rows["locations"].nunique() == 1:
        return []
    units = f" {pretty_units(selection.attrs.get('units', ''))}".rstrip()
    width = (pooled[2] - pooled[1]) / (alone[2] - alone[1])
    return [
        f"With pooling, the 100-year level is {with_interval(pooled)}{units}, against "
        f"{with_interval(alone)}{units} from the target alone. Its 95 % interval is "
        f"{100 * width:.0f} % as wide, which takes the pool to be alike."
    ]
