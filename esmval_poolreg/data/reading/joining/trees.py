"""The models of a DataTree. Its members and experiments are parts of a model, and no models."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

from esmval_poolreg.data.forms.variables import UNNAMED
from esmval_poolreg.data.meaning.own_record import is_our_gmst
from esmval_poolreg.data.reading.cf.datasets import as_dataset
from esmval_poolreg.data.reading.joining.files import join_periods
from esmval_poolreg.data.reading.joining.labels import (
    CARRIED,
    EXPERIMENT,
    RUN_LABEL,
    member_label,
    model_label,
    stated_attribute,
)
from esmval_poolreg.errors import JoinError, SameNameError, listing

_MEMBER = re.compile(rf"{RUN_LABEL.pattern}|(member|mem|run|ens)[_-]?\d+|\d{{3}}", re.I)
_PAST, _SCENARIO = "historical", re.compile(r"(ssp|rcp)[\d.-]+\w*", re.I)


class Run(NamedTuple):
    """A leaf. `model` is its path without the parts that name a member or an experiment."""

    path: str
    model: str
    experiment: str = ""
    member: str = ""
    data: Any = None

    @classmethod
    def of(cls, path: str, data: Any) -> "Run":
        stated = stated_attribute(data, EXPERIMENT)
        label, parts = member_label(data), path.split("/")
        model, experiment, member = [], "", ""
        for part in parts:
            # Alone, a short name such as run1 may as well be a model's.
            is_full = bool(RUN_LABEL.fullmatch(part)) and "i" in part
            if part == label or is_full or (len(parts) > 1 and _MEMBER.fullmatch(part)):
                member = part
            elif part in (_PAST, stated) or _SCENARIO.fullmatch(part):
                experiment = part
            else:
                model.append(part)
        return cls(path, "/".join(model), experiment, member, data)

    def by_its_attributes(self) -> "Run":
        experiment = self.experiment or stated_attribute(self.data, EXPERIMENT)
        member = member_label(self.data) or self.member
        return self._replace(experiment=experiment, member=member)


def datasets_in(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """Return each model's runs. Each scenario makes a dataset, with the past that it continues."""
    datasets = {}
    for model, own in _by_model(runs).items():
        if len(own) == 1:
            datasets[own[0].path] = own
            continue
        experiments = sorted({run.experiment for run in own})
        scenarios = list(filter(_SCENARIO.fullmatch, experiments))
        if scenarios and _PAST in experiments:
            experiments.remove(_PAST)
        for experiment in experiments:
            wanted = (_PAST, experiment) if experiment in scenarios else (experiment,)
            name = model if len(experiments) == 1 or not experiment else f"{model}/{experiment}"
            datasets[name] = [run for run in own if run.experiment in wanted]
    placed = {run.path for own in datasets.values() for run in own}
    if lost := [run.path for run in runs if run.path not in placed]:
        raise SameNameError(
            f"The leaves {listing(lost)} would have the name of another model in the tree. Rename "
            "one of them, or pass the models as a mapping."
        )
    return datasets


def _by_model(runs: Sequence[Run]) -> dict[str, list[Run]]:
    """Group by the paths. What the leaves say of their model parts such groups, or unites them."""
    groups: dict[tuple[str, str], list[Run]] = {}
    labelled = [(run, model_label(run.data)) for run in runs]
    for run, label in labelled:
        groups.setdefault((run.model, label), []).append(run)
    models: dict[str, list[Run]] = {}
    for (path, label), own in groups.items():
        alike = [run.by_its_attributes() for run, other in labelled if label and other == label]
        are_distinct = len({(run.experiment, run.member) for run in alike}) == len(alike)
        if len(alike) > len(own) and are_distinct:
            models[label] = alike
        elif sum(other == path for other, _ in groups) > 1:
            models[f"{path}/{label}".strip("/") or "model"] = own
        else:
            models[path or label or "model"] = own
    return models


def offered_for(runs: Sequence[Run], offers: Mapping[str, Any]) -> list[Run]:
    """Return the covariates of a dataset's runs: at their paths, or as other runs of its model."""
    found = [run._replace(data=offers[run.path]) for run in runs if run.path in offers]
    if found:
        return found
    experiments = {run.experiment for run in runs} - {""}
    members = {run.member for run in runs} - {""}
    found = [
        offer
        for offer in (Run.of(path, data) for path, data in offers.items())
        if offer.model in (runs[0].model, model_label(runs[0].data) or None)
        and (not offer.experiment or not experiments or offer.experiment in experiments)
        and (not offer.member or not members or offer.member in members)
    ]
    return found if len(datasets_in(found)) == 1 else []


def joined(runs: Sequence[Run]) -> Any:
    """Return the members in the order of their labels, or the one series that has no label."""
    members = []
    for label in sorted({run.member for run in runs}):
        own = [run for run in runs if run.member == label]
        data = own[0].data if len(own) == 1 else _along_time(own)
        if label and isinstance(data, xr.Dataset | xr.DataArray):
            data = data.assign_attrs({CARRIED: label})
        members.append(data)
    return members if runs[0].member or len(members) > 1 else members[0]


def _along_time(runs: Sequence[Run]) -> xr.Dataset | xr.DataArray:
    runs = sorted(runs, key=lambda run: run.experiment != _PAST)
    for run in runs:
        if not isinstance(run.data, xr.Dataset | xr.DataArray) or _has_own_baseline(run.data):
            raise JoinError(
                f"{listing(run.path for run in runs)} are parts of one run, but each would have "
                "a baseline of its own. Give the temperatures themselves, as data, or join them "
                "along time before poolreg.gmst."
            )
    parts = [as_dataset(run.data) for run in runs]
    # A winter that spans both is a gap in each.
    parts = [part.dropna("year", how="all") if "year" in part.dims else part for part in parts]
    whole = join_periods(parts, [Path(run.path.replace("/", " ")) for run in runs])
    if isinstance(runs[0].data, xr.DataArray):
        return whole[runs[0].data.name or UNNAMED]
    return whole


def _has_own_baseline(data: xr.Dataset | xr.DataArray) -> bool:
    arrays = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    return any(map(is_our_gmst, arrays))
