"""Only our own record is taken as ours: other attributes change no number, and break nothing."""

import ast
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from tests import samples

pytestmark = pytest.mark.filterwarnings(
    "ignore::esmval_poolreg.PoolregWarning", "ignore::xarray.SerializationWarning"
)
#: Attributes whose meaning CF, GRIB, WRF or CMIP defines. They may change a number, or be refused.
DEFINED = {
    *("units", "calendar", "standard_name", "long_name", "description", "cell_methods", "axis"),
    *("bounds", "coordinates", "grid_mapping", "cell_measures", "ancillary_variables", "cf_role"),
    *("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned", "featureType"),
    *("valid_min", "valid_max", "valid_range", "flag_values", "flag_masks", "flag_meanings"),
    *("sample_dimension", "instance_dimension", "short_name", "original_name", "BUCKET_MM"),
    *("GRIB_stepType", "GRIB_shortName", "GRIB_cfVarName", "GRIB_name", "climatology"),
    *("CORDEX_domain", "domain_id", "driving_model_id", "driving_source_id", "dtype"),
}
VALUES = [
    *("Total", "min", "max", "sum", "JJA", "temperature", "shift", "", "[", '{"a": 1}'),
    *(0, 1, 3, -1, 0.5, np.nan, np.array([1.0, 2.0]), ["a", "b"]),
]
OPTIONS = {"n_resamples": 20, "threads": 1, "interval": "percentile"}


def words_of_the_package():
    """Every text in the code that could be the name of an attribute."""
    found = set()
    for path in Path(poolreg.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and str(node.value).isidentifier():
                found.add(str(node.value))
    return sorted(word for word in found if not word.startswith("poolreg_"))


# Without min_coverage, the set is not whole, and so is no record of ours.
FOREIGN = [word for word in words_of_the_package() if word not in {*DEFINED, "min_coverage"}]


def inputs():
    daily = samples.daily_grid("1995-01-01", "2019-07-20", lat=[48, 49], lon=[5, 6])
    daily.loc["2019-07-14"] = 90.0
    rough = samples.warming() + np.random.default_rng(0).normal(0, 0.1, 70)
    months = xr.date_range("1950", "2019-12", freq="MS")
    tas = xr.DataArray(rough.values.repeat(12) + 287, {"time": months}, name="tas")
    tas.attrs["units"] = "K"
    return {
        "daily": daily.to_dataset(),
        "yearly": samples.stations(2).to_dataset(),
    }, tas.to_dataset()


DATA, TAS = inputs()


def with_attributes(dataset, attributes):
    dataset = dataset.copy()
    for part in (dataset, *dataset.variables.values()):
        part.attrs = part.attrs | attributes
    return dataset


def outcome(kind, attributes):
    data, tas = (with_attributes(own, attributes) for own in (DATA[kind], TAS))
    target = 1 if kind == "daily" else "S0"
    result = data.poolreg.attribute(covariate=tas, target=target, **OPTIONS)
    found = result.to_dataset()
    codes = {own.code for own in result.findings} - {"foreign-attribute"}
    return result.to_dataframe(), [
        codes,
        *map(found.attrs.get, ("window", "extreme", "reduce", "quantity")),
    ]


@pytest.mark.parametrize("kind", DATA)
@settings(max_examples=8, phases=[Phase.generate])  # A seed cannot be shrunk.
@given(seed=st.integers(0, 2**32))
def test_no_foreign_attribute_changes_a_number(kind, seed):
    rng = np.random.default_rng(seed)
    attributes = {name: VALUES[rng.integers(len(VALUES))] for name in FOREIGN}
    (table, rest), (expected, plain) = outcome(kind, attributes), outcome(kind, {})
    assert table.equals(expected)
    assert rest == plain


@pytest.mark.parametrize("value", ["Total", 3, np.array([1.0, 2.0])], ids=str)
def test_no_defined_attribute_gives_a_traceback(value):
    for name in sorted(DEFINED):
        for data in (DATA["daily"].isel(time=slice(800)), DATA["yearly"]):
            with suppress(poolreg.InputError):
                made = with_attributes(data, {name: value}).poolreg.block_maxima()
                assert "year" in made.dims, name


def test_the_names_include_those_that_were_taken_for_ours():
    assert {"statistic", "meaning", "window", "season", "quantity", "smoothed"} <= set(FOREIGN)


def test_a_foreign_meaning_leaves_the_screen_on():
    rain = samples.daily_series()
    rain[100] = 20_000.0
    expected = rain.poolreg.block_maxima()
    found = rain.assign_attrs(meaning="daily total").poolreg.block_maxima()
    assert float(found.max()) == float(expected.max()) < 100


@pytest.mark.parametrize(
    "attribute", [{"window": 3}, {"extreme": "min"}, {"reduce": "sum"}], ids=str
)
def test_a_look_alike_warns_until_the_user_says_which_is_right(attribute):
    data = samples.stations(1).assign_attrs(attribute).poolreg
    options = {"covariate": samples.warming(), "n_resamples": 20}
    assert "foreign-attribute" in [own.code for own in data.fit(**options).findings]
    stated = data.fit(**options, **attribute)
    assert "foreign-attribute" not in [own.code for own in stated.findings]
    assert attribute.items() <= stated.to_dataset().attrs.items()


def test_a_foreign_season_is_evidence():
    data = samples.stations(1).assign_attrs(season="JJA").poolreg
    options = {"covariate": samples.warming(), "n_resamples": 20}
    assert data.fit(**options).to_dataset().season == "JJA"
    assert "different-question" in [own.code for own in data.fit(season="MAM", **options).findings]


@pytest.mark.parametrize("more", [{}, {"reduce": "extreme"}], ids=["first release", "later"])
def test_a_releases_blocks_are_known_by_their_whole_set(more):
    made = {"season": "DJF", "window": 3, "extreme": "max", "min_coverage": 0.9} | more
    data = samples.stations(1).assign_attrs(made).poolreg
    options = {"covariate": samples.warming(), "n_resamples": 20}
    assert made.items() <= data.fit(**options).to_dataset().attrs.items()
    with pytest.raises(poolreg.InputError) as caught:
        data.fit(window=1, **options)
    assert caught.value.code == "fixed-blocks"


def test_a_providers_statistic_is_not_passed_on_as_ours():
    maxima = samples.daily_series().assign_attrs(statistic="mean").poolreg.block_maxima()
    assert "statistic" not in maxima.attrs
