"""A team's own table of the models' seasonal cycles and spatial patterns."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from esmval_poolreg.data.reading.paths import one_table
from esmval_poolreg.data.reading.tables.header import key
from esmval_poolreg.data.reading.tables.results import NO, YES, read_result_table
from esmval_poolreg.errors import SameNameError, TableError, listing
from esmval_poolreg.options.data import TableFormat

RATINGS = ("good", "reasonable", "bad")
_EMPTY = ("", "na", "nan", "none", "<na>", "-")
_COLUMNS = ("seasonal", "spatial", "include")


class TeamRating(NamedTuple):
    """A team's rating of one model. Whatever the team did not rate is empty, or None."""

    seasonal: str = ""
    spatial: str = ""
    include: bool | None = None


def read_ratings(given: Any) -> dict[str, TeamRating]:
    """Return the ratings by model, from a file, a DataFrame or a mapping of rows."""
    if isinstance(given, Mapping):
        given = pd.DataFrame.from_dict(dict(given), orient="index")
    if not isinstance(given, pd.DataFrame):
        given = read_result_table(one_table(Path(given).expanduser()), TableFormat())
    table = given if isinstance(given.index, pd.RangeIndex) else given.reset_index()
    keys = [key(str(name)) for name in table.columns]
    found = {name: [i for i, k in enumerate(keys) if k.startswith(name)] for name in _COLUMNS}
    if any(len(own) > 1 or 0 in own for own in found.values()) or not any(found.values()):
        raise TableError(
            "The ratings must have the models' names first, and then the columns seasonal, spatial "
            f"and optionally include, each once. They have: {listing(table.columns)}."
        )
    names = next((i for i, k in enumerate(keys) if k in ("model", "source", "dataset")), 0)
    ratings = {}
    for row in table.itertuples(index=False):
        name = str(row[names]).strip()
        cells = {c: str(row[own[0]]).strip().lower() if own else "" for c, own in found.items()}
        cells = {column: "" if cell in _EMPTY else cell for column, cell in cells.items()}
        if name in ratings:
            raise SameNameError(f"The ratings have two rows for {name}. Keep one.")
        for column, cell in cells.items():
            if cell and cell not in (YES + NO if column == "include" else RATINGS):
                allowed = "Y or N" if column == "include" else listing(RATINGS)
                raise TableError(f"The ratings of {name}: {column} takes {allowed}, not {cell!r}.")
        include = cells["include"] in YES if cells["include"] else None
        ratings[name] = TeamRating(cells["seasonal"], cells["spatial"], include)
    return ratings
