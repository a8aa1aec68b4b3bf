"""The places that a script names, tried on its tiles and on the preprocessor's region."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from esmval_poolreg.data.forms.locations import Locations
from esmval_poolreg.diagnostics.checks.conflicts import Settings
from esmval_poolreg.diagnostics.inputs.outline import ATTRIBUTE, FIT, SELECT, Script
from esmval_poolreg.diagnostics.inputs.regional import box_kept
from esmval_poolreg.diagnostics.inputs.steps import Steps
from esmval_poolreg.errors import InputError, listing
from esmval_poolreg.findings.finding import Note, warning
from esmval_poolreg.options.checks import Place


@dataclass
class PlaceReview:
    """It adds to the `errors` and `notes` of the script's review."""

    script: Script
    given: Settings
    errors: list[str]
    notes: list[Note]

    def run(self, tiles: Locations, are_boxes: bool, steps: Steps | None) -> None:
        """`steps` are those of the reference's preprocessor, if the tiles are this script's own."""
        if len(tiles) == 1 and are_boxes and self.script.file not in (FIT, ATTRIBUTE):
            self.errors.append(
                "The tiles are one box, which leaves nothing to compare. Give lon and lat a step, "
                "as in [4, 12, 2]."
            )
        target, used = self._named_tiles(tiles)
        if steps is not None:
            self._tiles_in_region(tiles, steps, target, used)

    def _rows(self, tiles: Locations, places: Iterable[Place], role: str) -> list[int]:
        try:
            return list(tiles.find(places, role, []).tolist())
        except InputError as error:
            self.errors.append(str(error))
            return []

    def _named_tiles(self, tiles: Locations) -> tuple[set[int], set[int]]:
        """Check the places that the settings name. Return the target's rows, and all in use."""
        given = self.given
        rows: dict[str, set[int]] = {}
        roles = ["locations", "target"]
        if self.script.file == SELECT:
            roles += ["include", "exclude"]
        for role in (role for role in roles if role in self.script.settings and role in given):
            for place in given[role]:
                rows.setdefault(role, set()).update(self._rows(tiles, [place], role))
        for step in given["nested"] if isinstance(given.get("nested"), tuple) else ():
            self._rows(tiles, step, "nested")
        target, used = rows.get("target", set()), rows.get("locations") or set(range(len(tiles)))
        if self.script.file == SELECT and target - used:
            self.errors.append("The target is not among locations. Add it there.")
        if both := rows.get("exclude", set()) & (target | rows.get("include", set())):
            self.errors.append(
                f"{listing(tiles.labels[sorted(both)])} is excluded, but also the target or "
                "included. Name it only once."
            )
        return target, used

    def _tiles_in_region(
        self, tiles: Locations, steps: Steps, target: set[int], used: set[int]
    ) -> None:
        west, width, south, north = box_kept(steps)
        lat, lon = tiles.columns["lat"], tiles.columns["lon"]
        cut = {*np.flatnonzero(((lon - west) % 360 > width) | (lat < south) | (lat > north))} & used
        message = (
            f"The centres of the tiles {listing(tiles.labels[sorted(cut)])} lie outside the "
            "preprocessor's extract_region. Widen that, with a margin for coarse cells."
        )
        if cut & target or cut == used:
            self.errors.append(message)
        elif cut:
            self.notes.append(warning("location-left-out", message))
