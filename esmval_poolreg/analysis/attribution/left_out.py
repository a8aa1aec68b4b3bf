"""Which errors leave one dataset out of a study. All others stop the study."""

import os
from collections.abc import Mapping
from typing import Any

from esmval_poolreg.data.reading.files import read
from esmval_poolreg.data.reading.joining.members import is_list
from esmval_poolreg.errors import InputError, UnavailableError, UnexplainedReadError
from esmval_poolreg.findings.finding import Finding, warning
from esmval_poolreg.machine import causes, stop_if_machine_fault

#: What unusable values or an odd layout can raise. `InputError` is a ValueError.
_OF_THE_DATA = (ValueError, ArithmeticError, LookupError, TypeError, AttributeError, AssertionError)


def why_left_out(error: Exception, name: str, data: Any = None) -> str:
    """Return the reason, if the error is a fault of this dataset. Otherwise raise it.

    A total without a model is another result, which must not depend on the machine or the moment.
    """
    stop_if_machine_fault(error)
    is_from_netcdf4 = isinstance(error, RuntimeError) and str(error).startswith("NetCDF")
    if is_from_netcdf4 or isinstance(error, UnexplainedReadError):
        error = _found_in_files(data) or error
    for cause in causes(error):
        if isinstance(cause, UnavailableError):
            raise UnavailableError(f"{name}: {cause}") from None
    if not isinstance(error, _OF_THE_DATA):
        error.add_note(f"This happened in {name}. To go on without that dataset, exclude it.")
        raise error
    text = " ".join(str(error).split())
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}"


def _found_in_files(data: Any) -> InputError | None:
    """Read the files that the user's xarray data names with our reader, which tells the cause."""
    members = data if is_list(data) else [data]
    sources = {getattr(member, "encoding", {}).get("source") for member in members}
    for source in sorted(filter(os.path.isfile, filter(None, sources))):
        try:
            whole = read(source)
        except InputError:  # The user may have mended its layout, so this proves nothing.
            continue
        try:
            whole.count().compute()
        except InputError as error:
            return error
    return None


def failure_findings(failures: Mapping[str, str]) -> list[Finding]:
    """Name the datasets that could not be used, each reason once."""
    names = {why: [name for name in failures if failures[name] == why] for why in failures.values()}
    return [
        warning("dataset-left-out", f"{', '.join(own)} could not be used: {why}", own)
        for why, own in names.items()
    ]
