"""The settings that `apply` leaves on data, for the analysis that follows."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import xarray as xr

from esmval_poolreg.data.forms.variables import choose_variable, with_named_column
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.data.time.axis import find_time
from esmval_poolreg.errors import JoinError
from esmval_poolreg.options.checks import Label

INHERITED = "poolreg_selection"


@dataclass(frozen=True)
class Applied:
    """What a selection has left on a variable. The fields are the keys of that attribute."""

    model: str
    built_in: bool
    hypothesis: str
    target: Sequence[Label]
    distribution: str = "gev"
    pooling: str | None = None  # "partial" if rejected locations were kept
    defaults: Sequence[str] = ()  # the options among these that nobody chose

    @classmethod
    def on(cls, data: Any, variable: str | None) -> "Applied | None":
        """Return that of the variable which will be analysed. Its neighbours have their own."""
        members = data if is_list(data) else [data]
        texts = {_text_on(member, variable) for member in members} - {""}
        found = [cls(**json.loads(text)) for text in sorted(texts)]
        if len({(own.model, own.hypothesis, own.distribution, own.pooling) for own in found}) > 1:
            raise JoinError(
                "The members come from selections with different models or pooling. Apply one "
                "selection to all of them."
            )
        return found[0] if found else None

    def attribute(self) -> dict[str, str]:
        known = {name: value for name, value in asdict(self).items() if value is not None}
        return {INHERITED: json.dumps(known)}


def _text_on(data: Any, variable: str | None) -> str:
    if not isinstance(data, xr.Dataset):
        return str(getattr(data, "attrs", {}).get(INHERITED, ""))
    if not any(INHERITED in values.attrs for values in data.variables.values()):
        return ""
    dataset = with_named_column(as_dataset(data), variable)
    chosen = choose_variable(dataset, variable, find_time(dataset))
    return str(dataset[chosen].attrs.get(INHERITED, ""))
