"""Whether a preprocessed file covers only a region, even after it was averaged."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from esmval_poolreg.data.storage.netcdf import ROOT, stored_groups
from esmval_poolreg.diagnostics.inputs.datasets import facet
from esmval_poolreg.diagnostics.inputs.outline import Metadata

_LEAST_SHARE_OF_GLOBE = 0.9
_CUTS = (
    *("extract_point", "extract_location", "extract_shape", "extract_named_regions"),
    *("extract_transect", "extract_trajectory", "mask_landsea"),
)


def why_regional(entry: Metadata, steps: Mapping[str, Any]) -> str | None:
    """Return the evidence, from the facets, the preprocessor's steps or the file's bounds."""
    if facet(entry, "project").upper().startswith("CORDEX") or entry.get("driver"):
        return "it comes from a regional model"
    if cuts := [step for step in _CUTS if step in steps]:
        return f"its preprocessor has {cuts[0]}"
    if entry["filename"]:
        share = _share_of_globe(entry["filename"])
    else:  # before preprocessing
        _, width, south, north = box_kept(steps)
        share = width / 360 * float(np.ptp(np.sin(np.radians([south, north])))) / 2
    return f"it covers {share:.1%} of the globe" if share < _LEAST_SHARE_OF_GLOBE else None


def box_kept(steps: Mapping[str, Any]) -> tuple[float, float, float, float]:
    """Return the western edge, width, and southern and northern edges that are extracted."""
    box = steps.get("extract_region", {})
    edges = [box.get(f"{e}_{axis}") for axis in ("longitude", "latitude") for e in ("start", "end")]
    if not all(isinstance(edge, int | float) for edge in edges):
        return 0.0, 360.0, -90.0, 90.0
    west, east, south, north = edges
    return west, (east - west) % 360 or 360.0, min(south, north), max(south, north)


@cache
def _share_of_globe(path: str) -> float:
    """An area mean keeps the bounds of its area. An axis without bounds tells nothing."""
    share = 1.0
    variables = stored_groups(Path(path), cache=None)[ROOT].variables
    for variable in variables.values():
        axis, bounds = (variable.attrs.get(key) for key in ("standard_name", "bounds"))
        if axis in ("latitude", "longitude") and bounds in variables:
            edges = np.radians(variables[bounds].values)
            spans = np.ptp(np.sin(edges)) / 2, np.ptp(edges) / (2 * np.pi)
            share *= min(1.0, float(spans[axis == "longitude"]))
    return share
