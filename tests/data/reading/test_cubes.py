"""Iris cubes: their masks are gaps, and cubes of one variable are periods or members."""

import numpy as np
import pytest

import esmval_poolreg as poolreg
from esmval_poolreg.data.forms.notes import findings_in
from tests import samples

pytestmark = samples.needs("iris", "ncdata")


def cube(data, **attributes):
    from ncdata.iris_xarray import cubes_from_xarray

    for axis, units in (("lat", "degrees_north"), ("lon", "degrees_east")):
        data[axis].attrs["units"] = units
    return cubes_from_xarray(data.to_dataset().assign_attrs(attributes))[0]


def maxima(*cubes):
    from iris.cube import CubeList

    return poolreg.wrap(CubeList(cubes)).block_maxima().compute()


@pytest.mark.parametrize("dtype", ["f4", "i2"])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_mask_is_a_gap(dtype, is_lazy):
    rain = samples.daily_grid().astype(dtype)
    masked, is_sea = cube(rain), np.broadcast_to(np.eye(4, dtype=bool), rain.shape)
    masked.data = np.ma.masked_array(rain.values, is_sea)
    found = maxima(masked.copy(masked.lazy_data()) if is_lazy else masked)
    np.testing.assert_array_equal(found.pr, rain.where(~is_sea).groupby("time.year").max())
    assert not any("fill" in str(finding) for finding in findings_in(found.poolreg.block_maxima()))
    assert masked.data.mask.any()  # the user's cube is as it was


@pytest.mark.parametrize("step", [1, -1])
def test_periods_join_and_members_keep_their_labels(step):
    members = {f"r{seed}i1p1f1": samples.daily_grid(seed=seed) for seed in (1, 2)}
    periods = {"historical": slice(None, "2001"), "ssp585": slice("2002", None)}
    cubes = [
        cube(rain.sel(time=days), variant_label=label, experiment_id=name)
        for label, rain in members.items()
        for name, days in periods.items()
    ]
    found = maxima(*cubes[::step]).pr.swap_dims(member="member_label")
    for label, rain in members.items():
        np.testing.assert_allclose(found.sel(member_label=label), rain.groupby("time.year").max())


def test_cubes_without_labels_are_members_or_periods_by_their_days():
    first, second = samples.daily_grid(seed=1), samples.daily_grid(seed=2)
    np.testing.assert_allclose(
        maxima(cube(first), cube(second)).pr[:, 1], second.groupby("time.year").max()
    )
    joined = maxima(cube(first[400:]), cube(first[:400]))
    np.testing.assert_allclose(joined.pr, first.groupby("time.year").max())


@pytest.mark.parametrize(
    ("other", "attributes"),
    [
        (samples.daily_grid(seed=1), [{"source_id": "A"}, {"source_id": "B"}]),
        (samples.daily_grid(seed=1), [{"model_id": "A"}, {"model_id": "B"}]),
        (samples.daily_grid(seed=1), [{"experiment_id": e} for e in ("historical", "hist-nat")]),
        (samples.daily_grid(seed=1), [{"variant_label": "r1i1p1f1"}] * 2),
        (samples.daily_grid(seed=1).assign_attrs(units="kg m-2 s-1"), [{}, {}]),
        (samples.daily_grid(seed=1, lat=range(4)), [{}, {}]),
    ],
    ids=["models", "older models", "experiments", "scenarios", "units", "places"],
)
def test_cubes_that_are_not_one_dataset_are_refused(other, attributes):
    with pytest.raises(poolreg.InputError) as caught:
        maxima(cube(samples.daily_grid(), **attributes[0]), cube(other, **attributes[1]))
    assert caught.value.code == "cannot-join"


def test_members_that_iris_saved_in_one_file_are_one_variable(tmp_path):
    import iris

    labels = [((), i, {"standard_name": "realization"}) for i in (1, 2)]
    cubes = [cube(samples.daily_grid(seed=own[1]).assign_coords(realization=own)) for own in labels]
    with iris.FUTURE.context(save_split_attrs=True):
        iris.save(cubes, tmp_path / "both.nc")
    loaded = iris.load_raw(tmp_path / "both.nc")
    assert {one.var_name for one in loaded} == {"pr", "pr_0"}
    assert sorted(maxima(*loaded).member_label.values) == ["1", "2"]


def test_no_cube_is_refused():
    with pytest.raises(poolreg.InputError) as caught:
        maxima()
    assert caught.value.code == "variable"
