"""Slices are handed on to the reader, and anything else is read as it stands."""

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from esmval_poolreg.data.forms.pushdown import in_chunks, pushed_down
from esmval_poolreg.data.storage.boxes import lazy_variable, shape_of

VALUES = np.arange(12 * 5 * 6.0).reshape(12, 5, 6)


def stored(chunks=((4, 4, 4), (5,), (6,)), **encoding):
    """Return a lazy array, and the list that gets the shape of each box that is read."""

    def read(box):
        boxes.append(shape_of(box))
        return VALUES[box]

    boxes, like = [], xr.Variable(("t", "y", "x"), VALUES, encoding=encoding)
    return in_chunks(lazy_variable(like, read, VALUES.dtype), chunks), boxes


@settings(max_examples=120)
@given(st.data(), st.booleans(), st.sampled_from([(5,), (2, 3)]))
def test_any_slices_joins_and_transpositions_give_numpys_values(data, is_deflated, rows):
    (lazy, _), expected = stored(((4, 4, 4), rows, (6,)), zlib=is_deflated), VALUES
    for _ in range(data.draw(st.integers(1, 4))):
        step = data.draw(st.sampled_from(["slice", "slice", "join", "transpose", "push"]))
        if not expected.size or not expected.ndim:
            break
        if step == "slice":
            key = tuple(data.draw(st.slices(n) | st.integers(-n, n - 1)) for n in expected.shape)
            lazy, expected = lazy[key], expected[key]
        elif step == "join":
            lazy, expected = (np.concatenate([own[:3], own[1:]]) for own in (lazy, expected))
        elif step == "transpose":
            order = data.draw(st.permutations(range(expected.ndim)))
            lazy, expected = lazy.transpose(order), expected.transpose(order)
        else:
            lazy = pushed_down(lazy)
    np.testing.assert_array_equal(
        pushed_down(lazy).compute(scheduler="sync"), expected, strict=True
    )


@pytest.mark.parametrize(
    ("is_deflated", "expected"), [(True, [(3, 2, 1), (4, 2, 1), (4, 2, 1)]), (False, [(11, 2, 1)])]
)
def test_only_the_box_is_read_and_plain_files_are_opened_once(is_deflated, expected):
    lazy, boxes = stored(zlib=is_deflated)
    pushed = pushed_down(lazy[1:].transpose(0, 2, 1)[:, 4, 1:3])
    assert not boxes
    np.testing.assert_array_equal(pushed, VALUES[1:, 1:3, 4])
    assert sorted(boxes) == expected


def test_other_steps_are_not_tried_on_stand_ins():
    def doubled(block):
        return 2 * block if isinstance(block, np.ndarray) else block

    lazy, _ = stored()
    edited = lazy.copy()
    edited[0] = -1
    others = [lazy.map_blocks(doubled), lazy[[3, 1]], lazy[None], lazy.persist(), edited]
    for array in [*others, np.concatenate([lazy, da.ones(VALUES.shape)])]:
        assert pushed_down(array) is array


@pytest.mark.parametrize("answer", [lambda *_, **__: 1 / 0, lambda _, keys, **__: keys])
def test_a_surprise_from_dask_gives_a_plain_read(monkeypatch, answer):
    lazy, _ = stored()
    monkeypatch.setattr(dask, "get", answer)
    np.testing.assert_array_equal(pushed_down(lazy[2:, 1]), VALUES[2:, 1])
