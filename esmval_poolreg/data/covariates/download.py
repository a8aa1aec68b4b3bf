"""The current GISTEMP table. This is the package's only use of the network, and only on request."""

import os
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from platformdirs import user_cache_path

from esmval_poolreg.data.atomic_writes import atomic
from esmval_poolreg.data.covariates.gmst_tables import read_gmst_table
from esmval_poolreg.errors import UnreadableError
from esmval_poolreg.machine import stop_if_machine_fault
from esmval_poolreg.options.data import GmstOptions

_URL = "https://data.giss.nasa.gov/gistemp/tabledata_v4/GLB.Ts+dSST.csv"
_MOST_BYTES = 2**20
_TIMEOUT_SECONDS = 30


def download_gistemp() -> Path:
    """Fetch the table into the cache. A copy there is replaced only by one that can be read."""
    url = os.environ.get("POOLREG_GISTEMP_URL", _URL)
    folder = Path(os.environ.get("POOLREG_CACHE_DIR") or user_cache_path("esmval_poolreg"))
    cached = folder / "GLB.Ts+dSST.csv"
    try:
        with urlopen(url, timeout=_TIMEOUT_SECONDS) as response, atomic(cached) as temporary:
            temporary.write_bytes(response.read(_MOST_BYTES))
            if getattr(response, "length", None) or response.read(1):
                raise UnreadableError("the answer was cut short, or is too large.")
            read_gmst_table(temporary, GmstOptions())
    except (OSError, HTTPException, ValueError) as error:
        stop_if_machine_fault(error)
        way_out = f"pass the earlier copy, {cached}" if cached.exists() else "pass a copy's path"
        raise UnreadableError(
            f"GISTEMP could not be fetched from {url} ({error}). Retry, or {way_out}."
        ) from None
    return cached
