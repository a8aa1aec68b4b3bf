import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import esmval_poolreg as poolreg
from esmval_poolreg.stats.synthesis import finite_stand_ins
from tests import samples

R = samples.expected("synthesis_r")
NAMES = {"PR": "probability_ratio", "abs": "intensity_change", "rel": "relative_intensity_change"}
INF = np.inf


def reference_synthesis(kind, factor=1.0):
    def group(name):
        rows = (row for row in R[kind]["rows"] if row["group"] == name)
        return {
            r["model"]: {NAMES[kind]: [factor * r[k] for k in ("est", "lower", "upper")]}
            for r in rows
        }

    return poolreg.synthesize(observations=group("obs"), models=group("models"))


@pytest.mark.parametrize("kind", NAMES)
def test_matches_rwwa(kind):
    found = reference_synthesis(kind).to_dataset()
    for row in R[kind]["rows"]:
        expected = [row[key] for key in ("est", "lower", "upper")]
        np.testing.assert_allclose(found[NAMES[kind]].sel(source=row["model"]), expected, rtol=1e-3)
    errors = found[f"{NAMES[kind]}_representation_error"].sel(source=["Observations", "Models"])
    np.testing.assert_allclose(errors, [R[kind]["sig_obs"], R[kind]["sig_mod"]], rtol=1e-3)


@given(st.floats(-6, 6))
def test_absolute_changes_do_not_depend_on_units(power):
    plain, scaled = (
        reference_synthesis("abs", f).to_dataset().intensity_change for f in (1, 10**power)
    )
    np.testing.assert_allclose(scaled, plain * 10**power, rtol=1e-8)


def test_stand_ins_for_infinite_values():
    rows = np.array(
        [[1, 0, 5], [2, 1, INF], [INF, 0.5, INF], [-1, -INF, 0], [INF, INF, INF], [0, -INF, INF]]
    )
    expected = [[1, 0, 5], [2, 1, 5], [5, 0.5, 18.5], [-1, -4, 0], [np.nan] * 3, [np.nan] * 3]
    np.testing.assert_array_equal(finite_stand_ins(rows), expected)


def test_infinite_results_are_shown_as_they_are_and_flag_the_statement(tmp_path):
    with pytest.warns(poolreg.PoolregWarning, match="replaced by finite"):
        result = poolreg.synthesize(
            {"a": {"probability_ratio": (INF, 4, INF)}},
            {"b": {"probability_ratio": (9, 3, 40)}},
            include=["b"],
        )
    assert result.to_dataframe().probability_ratio["a"] == INF
    assert 9 < result.to_dataframe().probability_ratio["Synthesis"] < INF
    assert "only indicative" in result.statement
    assert np.isfinite(result.plot().get_xlim()).all()
    result.to_netcdf(tmp_path / "synthesis.nc")
    xr.testing.assert_identical(
        poolreg.Synthesis.open(tmp_path / "synthesis.nc").to_dataset(), result.to_dataset()
    )


def test_the_statement_and_the_bars():
    result = reference_synthesis("PR")
    assert result.statement == (
        "Warming made this event 1.9 times as likely (95 % interval: 0.80 to 4.8); "
        "the data do not rule out no change."
    )
    labels = [label.get_text() for label in result.plot().get_yticklabels()]
    assert labels == [row["model"] for row in R["PR"]["rows"]]


def test_results_must_answer_one_question_and_get_one_unit():
    def attribute(data, units, **options):
        data = data.rename("tasmax").assign_attrs(units=units)
        return data.poolreg.attribute(
            covariate="gistemp", model="shift", return_period=20, n_resamples=100, **options
        )

    celsius = samples.stations(2, model="shift")
    first = attribute(celsius, "degC")
    changes = (
        poolreg.synthesize([first, attribute(celsius * 1.8 + 32, "degF")])
        .to_dataset()
        .intensity_change
    )
    np.testing.assert_allclose(changes[1], changes[0], rtol=1e-6)
    with pytest.raises(poolreg.InputError, match="differ in warming"):
        poolreg.synthesize([first], [attribute(celsius, "degC", warming=2)])
    with pytest.raises(poolreg.InputError, match="estimate, lower, upper"):
        poolreg.synthesize([{"probability_ratio": (1, 2, 3)}])
