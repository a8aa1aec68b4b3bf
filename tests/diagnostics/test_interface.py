"""What a diagnostic takes from its ancestors."""

import pytest

from esmval_poolreg.diagnostics.interface import Diagnostic
from esmval_poolreg.diagnostics.on_reference import fit_region
from esmval_poolreg.errors import InputError


def test_a_fit_does_not_choose_between_two_selections(tmp_path, selection16):
    folders = [tmp_path / "first", tmp_path / "second"]
    for folder in folders:
        folder.mkdir()
        selection16.to_dataset().to_netcdf(folder / "selection.nc")
    with pytest.raises(InputError, match="at most one selection, not 2"):
        fit_region(Diagnostic({"input_files": folders}))
