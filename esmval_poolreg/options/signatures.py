"""Ties a public function to the options that it takes.

tools/sync_signatures.py writes those options into the function's signature and docstring, where
editors can see them.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import Field
from typing import Any, ParamSpec, TypeVar

from esmval_poolreg.options.base import Options, require_known
from esmval_poolreg.options.checks import BuiltInModel
from esmval_poolreg.stats.margins.specification import MarginModel

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Places = int | str | Mapping[str, float] | Sequence[int | str | Mapping[str, float]]
#: Any other text names a `MarginModel`, as in "file.py:name".
Model = BuiltInModel | MarginModel | str

#: Each marked function's options, by its module and qualified name.
TAKEN: dict[tuple[str, str], list[Field[Any]]] = {}


def takes(
    *groups: type[Options], only: Collection[str] = (), advice: str = ""
) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """Mark a function's options. An unknown keyword gets the same error as in the command."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        declared = [
            f for group in groups for f in group.declared().values() if not only or f.name in only
        ]
        TAKEN[function.__module__, function.__qualname__] = declared
        known = set(inspect.signature(function).parameters) - {"self"}

        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
            require_known(keywords, known, advice)
            return function(*arguments, **keywords)

        return checked

    return decorate


def given(arguments: Mapping[str, Any], *others: str) -> dict[str, Any]:
    """Turn a function's `locals()` into its options, without its `others` arguments."""
    return {name: value for name, value in arguments.items() if name not in ("self", *others)}
