"""The result of `attribute` in several models."""

from collections.abc import Iterator, Mapping

from esmval_poolreg.errors import listing
from esmval_poolreg.results.attribution import Attribution


class Ensemble(Mapping[str, Attribution]):
    """Each usable model's `Attribution` by name. `failures` gives the others' reasons."""

    def __init__(self, results: Mapping[str, Attribution], failures: Mapping[str, str]) -> None:
        self._results = dict(results)
        self.failures = dict(failures)

    def __getitem__(self, name: str) -> Attribution:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        failed = [f"{name} could not be used: {why}" for name, why in self.failures.items()]
        return "\n".join([f"Attribution in the models: {listing(self)}", *failed])
