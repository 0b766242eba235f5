"""[start]: a run that starts from another follows an unbroken one, whatever it changes."""

import logging
import shutil
import tomllib

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from places import DATA
from plasmas import all_fields, maxwellian, plasma, stirred
from runs import IONS, checkpoint, contents, flip_bit, history, offset_of, one_thread, saved, small_case  # noqa: F401

from rvm_hpc import CaseError, RunError, Simulation, load_case, open_history, run
from rvm_hpc.cli.check import command as check

LOCAL = {"scheme.streaming": "local"}
SNAPSHOTS_ONLY = {"output.snapshot_every": 0.5, "checkpoint.keep": 0}


def sheath(changes=None):
    """Collisional and fed by a source, between a plane of symmetry and a floating wall."""
    fed = "0.05*exp(-x^2/4)"
    document = {
        "physics": {"c": "inf", "background": "none"},
        "space": {"length": 8, "points": 24},
        "boundary": {"x": ["reflecting", "absorbing"], "circuit": "floating"},
        "species": {
            "e": {
                "charge": -1,
                "p_max": 6,
                "points": 48,
                "f": "gauss(px, 1)",
                "source": f"{fed}*gauss(px, 1)",
            },
            "i": {"charge": 1, "mass": 9, "p_max": 2, "points": 48, "f": "gauss(px, 0.3)"},
        },
        "collisions": {"ee": {"species": "e", "rate": 0.3}},
        "time": {"step": 0.1, "end": 1},
    }
    document["species"]["i"]["source"] = f"{fed}*gauss(px, 0.3)"
    return load_case(document, changes)


def lit(changes=None):
    """A laser, in laboratory units, has reached a slab over a matched background."""
    document = {
        "units": {"density": "1.742e21 cm^-3"},
        "physics": {"background": "matched"},
        "space": {"length": 40, "points": 100},
        "boundary": {"x": "reflecting"},
        "species": {
            "e": {
                "charge": -1,
                "p_max": [1, 1],
                "points": [20, 20],
                "f": "0.5*exp(-(x - 22)^2/8)*juttner(0.02)",
            }
        },
        "laser": {"main": {"wavelength": "1 um", "a0": 0.05, "position": 14}},
        "absorber": {"rate": "maximum(abs(x - 20)/10 - 1, 0)^2"},
        "time": {"step": "0.1 fs", "end": "8 fs"},
    }
    return load_case(document, changes)


def started_from(case, directory, changes=None):
    return load_case(case, {"start.run": directory, "time.end": 2 * case.time.end} | (changes or {}))


def at_end(case):
    simulation = Simulation(case)
    simulation.step(case.time.steps - simulation.steps)
    return simulation


def distance(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


def assert_follows(found, expected, tolerance):
    assert found.time == expected.time
    assert distance(all_fields(found), all_fields(expected)) < tolerance
    for name in expected.species:
        assert distance(found.distribution(name), expected.distribution(name)) < tolerance
    assert found.record()["gauss_residual"] < 1e-12


CASES = {"spectral": small_case, "local": lambda: small_case(LOCAL), "sheath": sheath, "laser": lit}


@pytest.mark.parametrize("name", CASES)
def test_with_nothing_changed_it_is_the_unbroken_run(tmp_path, name):
    first = run(case := CASES[name](), tmp_path / "first")
    run(started_from(case, first.directory), tmp_path / "second")
    run(started_from(case, first.directory, {"start": None}), tmp_path / "whole")
    second, whole = (open_history(tmp_path / one) for one in ("second", "whole"))
    assert second.time[0] == first.time
    assert second.equals(whole.sel({axis: slice(first.time, None) for axis in ("time", "field_time")}))


@pytest.mark.parametrize("saving", [{}, SNAPSHOTS_ONLY], ids=["checkpoint", "snapshot"])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"scheme.order": 4, "physics.mean_current": "keep"},
        {"scheme.method": "h-split", "physics.background": "matched"},
        {"physics.c": "inf", "fields.Bz": 0.3},
    ],
    ids=str,
)
def test_a_handover_on_the_same_grids_loses_nothing(tmp_path, saving, changes):
    case = stirred([7, 6], [14, 12], changes)
    run(load_case(case, saving), tmp_path)
    # The same driver in other words, so that the checkpoint is not simply restored.
    second = started_from(case, tmp_path, {"external.Bz": "sin(t)*0.1"})
    assert_follows(at_end(second), at_end(load_case(second, {"start": None})), 1e-12)


FINER = {"space.points": 24, "species.e.points": [60, 54], "species.e.p_max": [5.5, 5], "time.step": 0.01}


@pytest.mark.parametrize(
    ("before", "after"),
    [({}, {}), ({}, LOCAL), (LOCAL | SNAPSHOTS_ONLY, {})],
    ids=["spectral", "to local", "back"],
)
def test_a_refined_run_follows_one_that_was_fine_all_along(tmp_path, before, after):
    coarse = stirred([16], [36, 36], {"time.step": 0.02} | before)
    run(coarse, tmp_path)
    fine = started_from(coarse, tmp_path, FINER | {"scheme": {}} | after)
    assert_follows(at_end(fine), at_end(load_case(fine, {"start": None})), 1e-4)


def late_voltage(case):
    """Its mean over the last plasma period."""
    simulation, voltages = at_end(load_case(case, {"time.end": case.time.end - 6.3})), []
    while simulation.steps < case.time.steps:
        simulation.step()
        voltages.append(simulation.record()["voltage"])
    assert abs(simulation.record()["charge_error"]) < 1e-12
    return np.mean(voltages)


def test_a_refined_sheath_goes_on_from_where_it_was(tmp_path):
    run(coarse := sheath({"time.end": 4}), tmp_path)
    finer = {"space.points": 60, "species.e.points": 80, "species.i.points": 64, "time.step": 0.05}
    fine = started_from(coarse, tmp_path, finer | {"time.end": 12})
    last, first = history(tmp_path), Simulation(fine).record()
    for name in ("particles", "voltage", "right_wall_charge", "source_particles"):
        np.testing.assert_allclose(first[name], last[name][-1], rtol=1e-12, err_msg=name)
    assert abs(first["energy_error"]) < 1e-12
    found, expected, unrefined = (
        late_voltage(case)
        for case in (fine, load_case(fine, {"start": None}), load_case(coarse, {"time.end": 12}))
    )
    # The error at a wall fades slowly, so the measure is how far off the coarse run would have been.
    assert abs(found - expected) < 0.3 * abs(unrefined - expected)


@pytest.mark.parametrize("saving", [{}, {"output.snapshot_every": "4 fs", "checkpoint.keep": 0}], ids=str)
def test_light_and_a_matched_slab_between_walls(tmp_path, saving):
    run(coarse := lit(saving), tmp_path)
    fine = started_from(coarse, tmp_path, {"space.points": 150, "start.time": "8 fs"})
    assert_follows(at_end(fine), at_end(load_case(fine, {"start": None})), 2e-3)


def test_a_reflecting_wall_keeps_the_order_of_regridding(tmp_path):
    f = "gauss(px, 1) * (1 + 0.2*px*sin(x/2) + 0.2*cos(x/2))"
    changes = {"boundary.x": "reflecting", "species.e.charge": 0, "time.end": 0, "output.snapshot_every": 1}
    run(case := plasma([24], [32], f, overrides=changes | {"checkpoint.keep": 0}), tmp_path)
    fine = started_from(case, tmp_path, {"space.points": 37, "time.end": 1})
    found, expected = (Simulation(one).distribution("e") for one in (fine, load_case(fine, {"start": None})))
    assert distance(found, expected) < 1e-6


@pytest.mark.parametrize("scheme", [{}, LOCAL, {"scheme.order": 4}, {"scheme.order": 1}], ids=str)
def test_a_short_step_leads_to_a_multiple_of_the_new_one(tmp_path, scheme):
    """It is the same as one step of a run that has that step."""
    run(case := stirred([16], [20, 20], scheme), tmp_path / "first")
    run(started_from(case, tmp_path / "first", {"time.step": 0.05, "time.end": 1.05}), tmp_path / "short")
    found, expected = (
        Simulation(started_from(case, tmp_path / name, {"time.step": 0.15})) for name in ("first", "short")
    )
    assert found.time == pytest.approx(1.05)
    found.step(3), expected.step(3)
    # Local streaming takes one interpolation over the joint, where the other run takes two.
    assert_follows(found, expected, 1e-4 if scheme == LOCAL else 1e-12)


@pytest.mark.long
@pytest.mark.mpi
@pytest.mark.parametrize(
    ("case", "changes"),
    [
        (stirred([6, 5], [10, 9]), LOCAL | {"space.points": [36, 32], "species.e.points": [9, 8]}),
        (stirred([36, 32], [6, 6], LOCAL | SNAPSHOTS_ONLY), {"scheme": {}, "space.points": [2, 1]}),
        (sheath(), {"space.points": 50, "species.e.points": 70}),
    ],
    ids=["to blocks", "to idle ranks", "sheath"],
)
def test_other_ranks_give_the_same(tmp_path, cli, case, changes):
    run(case, tmp_path / "first")
    second = started_from(case, tmp_path / "first", changes | {"time.step": 0.06, "time.end": 1.2})
    run(second, tmp_path / "alone")
    done = cli("run", saved(second, tmp_path / "second.toml"), "-o", "shared", ranks=3)
    assert done.returncode == 0, done.stderr
    alone, shared = (open_history(tmp_path / name) for name in ("alone", "shared"))
    for name in alone.data_vars:
        np.testing.assert_allclose(shared[name], alone[name], rtol=1e-10, atol=1e-10, err_msg=name)


def test_a_saturated_f_is_accepted_and_losses_are_told(tmp_path, caplog):
    grid = {"parameters.alpha": 0.1, "space.points": 16, "species.electrons.points": 64, "time.end": 25}
    run(case := load_case("two-stream", grid), tmp_path / "first")
    before = at_end(case)
    f, p = before.distribution("electrons"), before.species["electrons"].grid.axes[0]
    assert f.min() < -0.05 * f.max()
    smaller = {"species.electrons.p_max": 5, "species.electrons.points": 32, "time.end": 25.2}
    with caplog.at_level(logging.INFO):
        run(started_from(case, tmp_path / "first", smaller), tmp_path / "second")
    outside = np.abs(f[:, np.abs(p) > 5].sum(axis=1)).sum() / f.sum()
    assert f"Warning: {outside:.2%} of electrons lay outside" in (tmp_path / "second" / "run.log").read_text()
    second, old = history(tmp_path / "second"), before.record()
    change = second["kinetic_energy"][0, 0] / old["kinetic_energy"][0] - 1
    assert f"the kinetic energy by {change:+.1e}" in caplog.text
    np.testing.assert_allclose(second["density"][0], before.field("density"), atol=1e-13)
    with pytest.raises(CaseError, match="p_max: the momentum box leaves out"):
        Simulation(started_from(case, tmp_path / "first", {"species.electrons.p_max": 1}))


@pytest.mark.parametrize("name", ["format1", "format1-2d", "format1/snapshots/snapshot_0000000004.h5"])
def test_from_format_1(name):
    directory = DATA / name.partition("/")[0]
    case = load_case(directory / "case.toml")
    simulation = Simulation(started_from(case, DATA / name, {"time.step": case.time.step / 2}))
    last = history(directory)
    for field in (*case.field_names, "density"):
        np.testing.assert_allclose(simulation.field(field), last[field][-1], atol=1e-12, err_msg=field)


@pytest.mark.parametrize("background", ["uniform", "matched"])
def test_a_new_species_starts_from_its_formula(tmp_path, background):
    run(case := small_case({"physics.background": background}), tmp_path)
    ions = IONS | {"species.ions.f": f"{maxwellian(2, 0.4)} * (1 + 0.1*cos(x))"}
    simulation = Simulation(started_from(case, tmp_path, ions))
    x, density = simulation.space.axes[0], simulation.field("density")[1]
    np.testing.assert_allclose(density / density.mean(), 1 + 0.1 * np.cos(x))
    added = 0.1 * density.mean() * np.sin(x) * (background == "uniform")
    np.testing.assert_allclose(simulation.field("Ex"), history(tmp_path)["Ex"][-1] + added, atol=1e-13)


def test_from_a_run_with_callables_and_a_reservoir(tmp_path):
    def f(px):
        return np.exp(-(px**2) / 2) / np.sqrt(2 * np.pi)

    run(case := sheath({"boundary.x": "reservoir", "species.e.f": f}), tmp_path)
    simulation = Simulation(started_from(case, tmp_path, {"time.step": 0.05}))
    np.testing.assert_allclose(simulation.field("density"), history(tmp_path)["density"][-1], atol=1e-13)


def test_it_records_its_origin_leaves_it_alone_and_resumes_without_it(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    run(case := small_case({"checkpoint.every": 0.5}), first)
    before, changes = contents(first), {"space.points": 8, "time.step": 0.05}
    run(started_from(case, first, changes), tmp_path / "whole")
    run(started_from(case, first, changes | {"time.end": 1.5}), second)
    assert Simulation(started_from(case, first, {"start.time": 1})).time == 1
    assert contents(first) == before
    recorded = load_case(second / "case.toml").start
    assert (recorded.run, recorded.time) == (str(first), 1.1)
    assert f"Starting from {checkpoint(first, 11)}" in (second / "run.log").read_text()
    for other in ({"start.time": 1}, {"start.run": tmp_path / "whole"}):
        with pytest.raises(CaseError, match=r"Cannot resume .* start\.\w+ was"):
            run(started_from(case, first, changes | other), second, resume=True)
    shutil.rmtree(first)
    run(started_from(case, first, changes), second, resume=True)
    assert open_history(second).equals(open_history(tmp_path / "whole"))
    assert not list(second.glob("set-aside-*"))


def test_refusals_name_the_cause_and_write_nothing(tmp_path):
    first, views = tmp_path / "first", tmp_path / "views"
    run(case := small_case(IONS), first)
    run(small_case(SNAPSHOTS_ONLY | {"output.snapshot_views": ["x", "px"]}), views)
    before = contents(tmp_path)
    for message, changes in {
        "there is no": {"start.run": tmp_path / "nothing"},
        "holds no state": {"start.run": views},
        r"history\.h5 holds no state": {"start.run": first / "history.h5"},
        r"no state at t = 0\.5\. Choose from 1\.1": {"start.time": 0.5},
        r"the clock goes on from t = 1\.1": {"time.end": 1.1},
        r"space\.length was": {"space.length": 7},
        r"ions\.mass was 4": {"species.ions.mass": 5},
        "the species ions, which this case lacks": {"species.ions": None},
        "one box has walls": {"boundary.x": "reflecting"},
    }.items():
        with pytest.raises(CaseError, match=message):
            run(started_from(case, first, changes), tmp_path / "second")
    for source in (first, checkpoint(first, 11)):
        with pytest.raises(CaseError, match="must leave as it is"):
            run(started_from(case, source), first, overwrite=True)
    with pytest.raises(CaseError, match=r"add --set start\.run="):
        run(load_case(case, {"time.step": 0.05}), first, resume=True)
    assert contents(tmp_path) == before


def test_check_names_the_start_or_refuses_it(tmp_path):
    run(case := small_case(), tmp_path)
    arguments = [str(saved(started_from(case, tmp_path), tmp_path / "second.toml"))]
    report = CliRunner().invoke(check, [*arguments, "--set", "time.end=1.5"]).output
    assert f"at t = 1.1, from {checkpoint(tmp_path, 11)}" in report and " 4 of 0.1, to t = 1.5" in report
    assert "start.time" in str(CliRunner().invoke(check, [*arguments, "--set", "start.time=0.5"]).exception)


def test_damage_is_found(tmp_path):
    run(case := small_case({"output.snapshot_every": 5}), tmp_path)
    snapshot = tmp_path / "snapshots" / "snapshot_0000000011.h5"
    for path, name in ((checkpoint(tmp_path, 11), "species/0/f"), (snapshot, "data/11/meshes/electrons_f")):
        flip_bit(path, offset_of(path, name) + 800)
        with pytest.raises(RunError, match=r"checksum.*Choose another state"):
            Simulation(started_from(case, path, {"time.step": 0.05}))


def test_a_floating_wall_that_was_charged_at_the_start_stays_so_at_a_resume(tmp_path):
    run(sheath(), tmp_path / "old")
    finer = sheath({"start.run": str(tmp_path / "old"), "space.points": 30, "time.end": 1.6})
    run(finer, tmp_path / "whole")
    run(load_case(finer, {"time.end": 1.3}), tmp_path / "parts")
    run(finer, tmp_path / "parts", resume=True)
    assert np.array_equal(history(tmp_path / "parts")["Ex"], history(tmp_path / "whole")["Ex"])


def test_a_saved_case_starts_from_no_other_state(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    run(case := small_case({"output.snapshot_every": 5, "checkpoint.keep": 1}), first)
    run(started_from(case, first, {"time.end": 1.2}), second)
    run(load_case(case, {"time.end": 1.3}), first, resume=True)
    assert "snapshot_0000000011.h5" in Simulation(second / "case.toml").remarks[0][1]

    run(load_case(case, {"external.Ex": 0}), first, overwrite=True)
    before = contents(second)
    with pytest.raises(CaseError, match=r"start\.checksum: .* is not the state"):
        run(second / "case.toml", second, overwrite=True)
    assert contents(second) == before
    assert run(load_case(second / "case.toml", {"time.end": 1.3}), second, resume=True).finished
    assert Simulation(load_case(second / "case.toml", {"start.run": first})).steps == 11

    as_release_2_wrote_it = tomllib.loads((second / "case.toml").read_text(encoding="utf-8"))
    del as_release_2_wrote_it["start"]["checksum"]
    assert Simulation(as_release_2_wrote_it).steps == 11


def test_damage_to_another_state_blocks_only_a_start_from_the_latest(tmp_path):
    run(case := small_case(SNAPSHOTS_ONLY), tmp_path)
    (tmp_path / "snapshots" / "snapshot_0000000011.h5").write_bytes(b"ruined")
    assert Simulation(started_from(case, tmp_path, {"start.time": 1})).time == 1
    with pytest.raises(RunError, match=r"0011\.h5.*Choose another state"):
        Simulation(started_from(case, tmp_path))
    with pytest.raises(CaseError, match=r"(?s)Choose from 0, 0\.5, 1\..*0011\.h5"):
        Simulation(started_from(case, tmp_path, {"start.time": 1.1}))


@pytest.mark.parametrize("changes", [{}, {"time.step": 0.15}, LOCAL | {"time.step": 0.15}], ids=str)
def test_a_run_that_dies_at_its_first_step_resumes_without_the_earlier_run(tmp_path, changes):
    def die(progress):
        raise KeyboardInterrupt

    run(case := small_case(), tmp_path / "first")
    second = started_from(case, tmp_path / "first", changes | {"time.end": 1.8})
    run(second, tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        run(second, tmp_path / "second", progress=die)
    shutil.rmtree(tmp_path / "first")
    run(second, tmp_path / "second", resume=True)
    assert open_history(tmp_path / "second").equals(open_history(tmp_path / "whole"))


def test_with_no_checkpoint_and_its_first_state_gone_it_takes_the_latest_and_says_so(tmp_path, caplog):
    first, second = tmp_path / "first", tmp_path / "second"
    run(case := small_case({"checkpoint.keep": 1}), first)
    run(started_from(case, first), second, wall_time=0)
    shutil.rmtree(second / "checkpoints")
    run(load_case(case, {"time.end": 1.5}), first, resume=True)
    with pytest.raises(CaseError, match=r"no state at t = 1\.1"):
        run(second / "case.toml", second, resume=True)
    run(started_from(case, first), second, resume=True)
    assert "first started from has gone" in caplog.text
    assert history(second)["time"][0] == 1.5
    assert history(second / "set-aside-1")["time"][0] == 1.1


@pytest.fixture(scope="module")
def seeded(tmp_path_factory):
    """A finished run whose f takes `drift` by way of `u`, and whose B takes `seed`."""
    changes = {"parameters.drift": 0.1, "parameters.u": "2*drift", "parameters.seed": 0.01}
    changes |= {"species.electrons.f": "gauss(px - u, 1)*gauss(py, 1)*(1 + alpha*cos(x))"}
    case = small_case(changes | {"fields.Bz": "seed*cos(x)", "external.Ey": "alpha*sin(t)"})
    return started_from(case, run(case, tmp_path_factory.mktemp("seeded")).directory)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("species.electrons.f", "gauss(px, 1)*gauss(py, 1)"),
        ("parameters.drift", 0.2),
        ("parameters.u", 0.3),
        ("parameters.seed", 0.02),
        ("fields.Bz", 0.5),
        ("fields.Bz", 0),
        ("fields.Ey", "sin(x)"),
    ],
)
def test_a_change_that_the_saved_state_would_hide_is_refused(seeded, key, value):
    with pytest.raises(CaseError, match=f"^{key}: .* would do nothing"):
        Simulation(load_case(seeded, {key: value}))


@pytest.mark.parametrize(
    ("changes", "warns"),
    [
        ({"species.electrons.f": "gauss(px-u,1) * gauss(py,1) * (1+alpha*cos(x))"}, False),
        ({"parameters.drift": 0.2, "species.electrons.relaxation": 0.1}, False),
        ({"physics.c": "inf", "fields": {}}, False),
        ({"parameters.alpha": 0.1}, True),
        ({"parameters.drift": 0.2, "species.electrons.p_max": ["5 + u", 5]}, True),
        ({"parameters.drift": 0.2, "external.Ex": lambda x, u: u * np.sin(x)}, True),
    ],
)
def test_a_change_that_acts_elsewhere_is_accepted(seeded, changes, warns):
    remarks = Simulation(load_case(seeded, changes)).remarks
    assert any("does not reach the initial f" in text for _, text in remarks) == warns


def test_a_changed_table_that_only_f_uses_is_refused(tmp_path):
    for name, peak in (("old.csv", 1.1), ("new.csv", 1.2)):
        (tmp_path / name).write_text(f"x,n\n0,1\n3,{peak}\n7,1\n")
    f = "n(x)*gauss(px, 1)*gauss(py, 1)"
    case = small_case({"tables.n.file": str(tmp_path / "old.csv"), "species.electrons.f": f})
    run(case, tmp_path / "first")
    with pytest.raises(CaseError, match=r"^tables\.n: .* would do nothing"):
        Simulation(started_from(case, tmp_path / "first", {"tables.n.file": str(tmp_path / "new.csv")}))


@pytest.mark.parametrize("guide_field", [0, 0.2])
def test_light_that_is_being_absorbed_is_not_taken_for_a_guide_field(tmp_path, guide_field):
    """The absorber gives Bz a mean while it damps the pulse. Once the pulse has gone, so must that."""
    document = {
        "physics": {"c": 1, "relativistic": False, "background": "matched"},
        "space": {"length": 50, "points": 80},
        "species": {"e": {"charge": 0, "p_max": [5, 5], "points": [12, 10], "f": maxwellian(2, 1)}},
        "fields": {"Bz": guide_field},
        "laser": {"a": {"frequency": 1, "a0": 1, "position": 20, "envelope": "exp(-((t - 24)/8)^2)"}},
        "absorber": {"rate": "2*(maximum(1 - x/12.57, 0)^2 + maximum(1 - (50 - x)/12.57, 0)^2)"},
        "time": {"step": 0.25, "end": 48},
        "output": {"every": 48, "snapshot_every": 48},
        "checkpoint": {"keep": 0},
    }
    run(case := load_case(document), tmp_path)
    assert abs(history(tmp_path)["Bz"][-1].mean() - guide_field) > 1e-3
    later = started_from(case, tmp_path, {"time.end": 200})
    assert at_end(later).field("Bz").mean() == pytest.approx(guide_field, abs=1e-5)
    with h5py.File(tmp_path / "snapshots" / "snapshot_0000000192.h5", "r+") as file:
        del file.attrs["guide_field"]  # as release 2.0.0 wrote it
    assert at_end(later).field("Bz").mean() == pytest.approx(guide_field, abs=1e-5)
