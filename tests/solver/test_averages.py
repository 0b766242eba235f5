"""Fields and moments averaged over a period."""

import numpy as np
import pytest
from collisional import box, gas
from plasmas import advance, plasma
from runs import small_case

from rvm_hpc import CaseError, open_history, run


def test_a_plasma_oscillation_averages_to_its_equilibrium():
    """A steady force on a cold plasma gives Ex = −E₀ (1 − cos t). The period is no whole number of steps."""
    changes = {"external.Ex": "1e-5*sin(x/2)", "output.average": "2*pi"}
    simulation = advance(plasma([8], [96], "gauss(px, 0.001)", p_max=0.008, overrides=changes), 14)
    assert simulation.field("mean_until") == pytest.approx(4 * np.pi)
    exact = -1e-5 * np.sin(simulation.space.axes[0] / 2)
    np.testing.assert_allclose(simulation.field("mean_Ex"), exact, atol=1e-8)


@pytest.mark.parametrize("walls", [{}, {"boundary.x": "reflecting"}])
def test_each_record_has_the_mean_of_the_last_complete_period(walls, tmp_path):
    output = {"output": {"average": 0.4, "moments": ["velocity", "temperature"], "pressure": True}}
    history = open_history(run(small_case(output | walls), tmp_path).directory)
    np.testing.assert_allclose(history.mean_until, [np.nan] * 4 + [0.4] * 4 + [0.8] * 4)
    for name in ("Ex", "Bz", "density", "Jy", "ux", "Txy", "Pxx", *(["potential"] if walls else [])):
        expected = history[name][4:9].integrate("field_time") / 0.4
        np.testing.assert_allclose(history[f"mean_{name}"][-1], expected, atol=1e-14)
        assert np.isnan(history[f"mean_{name}"][:4]).all()


def test_a_temperature_is_averaged_over_the_time_for_which_it_exists():
    species = {"e": box([32], 8, 0, source="(t > 0.5) * juttner(1.5)")}
    simulation = advance(gas(species, {}, overrides={"output": {"average": 1, "moments": "temperature"}}), 1)
    assert simulation.field("mean_Txx").item() == pytest.approx(1.5)


def test_a_resume_may_change_the_period(tmp_path):
    run(small_case({"output.average": 0.4}), tmp_path)
    run(small_case({"output.average": 0.5, "time.end": 2}), tmp_path, resume=True)
    history = open_history(tmp_path)
    np.testing.assert_allclose(history.mean_until[10:], [0.8, *[np.nan] * 9, 2])
    np.testing.assert_allclose(history.mean_Ex[-1], history.Ex[-6:].integrate("field_time") / 0.5, atol=1e-14)


def test_a_period_shorter_than_the_step_is_refused():
    with pytest.raises(CaseError, match=r"output\.average: 0\.01 is shorter than time\.step"):
        small_case({"output.average": 0.01})


def test_a_period_that_ends_within_a_step_is_cut_there(tmp_path):
    history = open_history(run(small_case({"output.average": 0.37}), tmp_path).directory)
    times = [0.37, 0.4, 0.5, 0.6, 0.7, 0.74]
    expected = history.Ex.interp(field_time=times).integrate("field_time") / 0.37
    np.testing.assert_allclose(history.mean_Ex[-2], expected, atol=1e-14)
