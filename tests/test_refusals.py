"""Each refusal has a code."""

import ast
import pickle
from pathlib import Path

import pytest

import esmval_poolreg as poolreg
from esmval_poolreg import errors
from tests import samples


def test_the_package_raises_no_refusal_without_a_kind():
    """The launcher alone passes on a message from another process."""
    plain = {
        path.name
        for path in Path(poolreg.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "InputError"
    }
    assert plain == {"launcher.py"}


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"windw": 2}, "unknown-name"),
        ({"window": 0}, "invalid-option"),
        ({"event": 1, "return_period": 2}, "conflicting-options"),
        ({"covariate": "absent.csv"}, "missing-file"),
        ({"target": "S9"}, "place-not-found"),
        ({"first_year": 2015, "target": "S0"}, "too-little-data"),
        ({}, "event"),
    ],
)
def test_a_refusal_keeps_its_code_through_a_study_and_a_pickle(options, code):
    with pytest.raises(poolreg.InputError) as caught:
        poolreg.attribute(samples.stations(2), **{"covariate": samples.warming()} | options)
    assert pickle.loads(pickle.dumps(caught.value)).code == code
    assert code in errors.REFUSALS
