"""Recipes and designs as editors on Windows save them."""

import pytest

import esmval_poolreg as poolreg
from esmval_poolreg.diagnostics import recipes
from esmval_poolreg.diagnostics.interface import load_yaml


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_recipe_is_read_and_copied_as_utf8(tmp_path, encoding):
    (path := tmp_path / "recipe.yml").write_bytes("target: Zürich\r\n".encode(encoding))
    assert load_yaml(path) == {"target": "Zürich"}
    (tmp_path / "copy").mkdir()
    assert recipes.copy(path, tmp_path / "copy").read_text("utf-8") == "target: Zürich\n"


def test_a_recipe_that_is_no_text(tmp_path):
    (path := tmp_path / "recipe.yml").write_bytes(b"PK\x03\x04 a document")
    with pytest.raises(poolreg.InputError, match="Save it as text"):
        load_yaml(path)
