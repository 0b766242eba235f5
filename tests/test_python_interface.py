"""The public names as a careless user calls them, and what they print."""

import inspect
import pickle

import numpy as np
import pytest
from IPython.lib.pretty import pretty

import rvm_hpc
from rvm_hpc import CaseError, RunError, Simulation, fit_mode, linear_modes, load_case, open_history, run

DRIVEN = {
    "title": "Driven",
    "physics": {"c": "inf"},
    "space": {"length": "4*pi", "points": 8},
    "species": {"e": {"charge": -1, "p_max": 6, "points": 48, "f": "gauss(px, 1)*(1 + 0.001*cos(x/2))"}},
    "time": {"step": 0.1, "end": 0.2},
    "output": {"correlation": True},
}
CARELESS = [
    *(None, True, -1, 0, 2.5, np.nan, 1j, "", "nonsense", "a\0b", b"bytes"),
    *([], [None], ["x"], [[1], [2, 3]], {}, {1: 2}, {"x": object()}, {3}, np.ones((2, 2)), np.array("x")),
    *(object(), len, Simulation),
]


@pytest.fixture(scope="module")
def simulation():
    stepped = Simulation(DRIVEN, history=True)
    stepped.step(200)
    return stepped


def calls(simulation):
    """By name, each public function and arguments that it accepts."""
    one, history = Simulation(DRIVEN), open_history(simulation)
    f = one.distribution("e")
    return {
        "load_case": (load_case, {"source": DRIVEN}),
        "Simulation": (Simulation, {"case": DRIVEN}),
        "run": (run, {"case": DRIVEN, "directory": "run", "overwrite": True}),
        "open_history": (open_history, {"run": simulation}),
        "fit_mode": (fit_mode, {"history": history, "field": "Ex", "start": 10, "end": 14}),
        "linear_modes": (linear_modes, {"case": DRIVEN}),
        "step": (one.step, {}),
        "set_distribution": (one.set_distribution, {"name": "e", "f": f}),
        "save": (one.save, {"directory": "saved", "overwrite": True}),
        "field": (one.field, {"name": "Ex"}),
        **{name: (getattr(one, name), {"name": "e"}) for name in ("distribution", "correlation")},
        **{
            name: (getattr(one, name), {})
            for name in ("copy", "verdict", "record", "field_record", "plane_record", "probe_record")
        },
    }


@pytest.mark.long
def test_no_careless_argument_gets_any_error_but_ours(simulation, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public, faults = calls(simulation), []
    assert set(rvm_hpc.__all__) - set(public) == {"plot", "CaseError", "RunError"}
    for title, (function, good) in public.items():
        for name in inspect.signature(function).parameters:
            for value in CARELESS:
                try:
                    function(**good | {name: value})
                except (CaseError, RunError):
                    pass
                except Exception as error:
                    faults.append(f"{title}({name}={value!r}): {error!r}")
        with pytest.raises(CaseError, match="nonsense"):
            function(**good, nonsense=1)
        with pytest.raises(CaseError):
            function(*[1] * 12)
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda one: one.step(2.5), r"Simulation\.step: count is 2\.5\. Give a whole number\."),
        (lambda one: one.step(1, False), r"Call it as Simulation\.step\(count=1, \*, keep_f=True\)"),
        (lambda one: one.field(["Ex"]), "Give text"),
        (lambda one: one.distribution(), "missing a required argument: 'name'"),
        (lambda one: Simulation(DRIVEN, thread=2), "Did you mean threads"),
        (lambda one: run(one), "case is of the type Simulation. Give text, a path, a dictionary or a Case"),
        (lambda one: run(DRIVEN, overwrite="no"), "Give True or False"),
        (lambda one: load_case(DRIVEN, "time.end=3"), "Give a dictionary or None"),
        (lambda one: linear_modes(DRIVEN, 0.5), "Give a whole number or a list"),
        (lambda one: pickle.dumps(one), r"save\(directory\)"),
    ],
)
def test_a_wrong_argument_is_told_what_is_wanted(simulation, call, message):
    with pytest.raises(CaseError, match=message):
        call(simulation)


def test_numpy_scalars_pass_and_functions_can_be_sent_to_other_processes():
    one = Simulation(DRIVEN, threads=np.int64(1))
    one.step(np.array(2), keep_f=np.True_)
    assert one.steps == 2 and one.field(np.array(["Ex"])[0]).shape == (8,)
    assert all(pickle.loads(pickle.dumps(function)) is function for function in (run, load_case, fit_mode))


def test_everything_shows_itself_briefly_and_a_script_gets_no_bar(simulation, tmp_path, capsys):
    shown = {
        "2 steps of 0.1, to t = 0.2": load_case(DRIVEN),
        "600 steps of 200 as, to t = 120 fs": load_case("laser-slab"),
        "t = 20 after 200 steps": simulation,
        "finished at t = 0.2, step 2": run(DRIVEN, tmp_path),
        "1.415": fit_mode(simulation, "Ex"),
        "-0.1533595": linear_modes(DRIVEN),
    }
    for words, thing in shown.items():
        assert pretty(thing) == str(thing) and words in str(thing)
        assert len(str(thing).splitlines()) < 10 and max(map(len, str(thing).splitlines())) < 200
    assert not capsys.readouterr().out


def test_a_driven_run_sets_its_error_against_the_energy_that_it_was_given(tmp_path, caplog):
    changes = {"external.Ex": -1, "time.end": 3, "physics.mean_current": "remove", "species.e.p_max": 9}
    with caplog.at_level("INFO"):
        result = run(load_case(DRIVEN, changes), tmp_path)
    assert result.largest_energy == pytest.approx(4 * np.pi * (1 + 3**2) / 2, rel=1e-4)
    assert f"({result.energy_error / result.largest_energy:.1e} of the largest energy in play)" in caplog.text

    changes |= {"boundary.x": "reservoir", "time.end": 40, "external.Ex": 0, "physics": {"c": "inf"}}
    del changes["physics.mean_current"]
    result = run(load_case(DRIVEN, changes | {"boundary.x": ["reservoir", "absorbing"]}), tmp_path / "open")
    history = open_history(result)
    assert (
        result.largest_energy == np.abs(history[["left_wall_energy", "right_wall_energy"]].to_array()).max()
    )
    assert result.largest_energy > history.total_energy.max()
