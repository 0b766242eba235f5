"""What a run of any of the `combinations` must do, on one rank or on several."""

import re
from pathlib import Path

import numpy as np
from combinations import REFUSED, prepared
from runs import assert_same_run

from rvm_hpc import CaseError, Simulation, open_history, run
from rvm_hpc.case.schema import SECTIONS
from rvm_hpc.parallel.world import World, own_communicator
from rvm_hpc.solver.advection.peaks import FAINT
from rvm_hpc.solver.basis import choice
from rvm_hpc.solver.budget import Counts
from rvm_hpc.solver.entries import budget_entries

_ERRORS = {"energy_error": "total_energy", "charge_error": "particles"}  # and what each is the error of


def run_unless_refused(seed, folder):
    """The case, which has been run into `folder`/whole, or None. A refusal must name a key."""
    try:
        case = prepared(seed, folder)
        run(case, Path(folder, "whole"))
    except CaseError as error:
        assert re.search(rf"\b({'|'.join(SECTIONS)})\.\w+", str(error)), error
        return None
    return case


def assert_budgets_hold(case, history):
    entries = budget_entries(case)
    traffic = sum(
        float(abs(history[one.name]).max()) for one in entries if one.counts is not Counts.PARTICLES
    )
    assert abs(history.energy_error).max() < 1e-4 * history.total_energy.max() + 5e-3 * traffic
    assert history.gauss_residual.max() < 1e-12
    gone = sum(history.get(f"{name}_particles", 0) for name in ("left_wall", "right_wall", "lost"))
    kept = history.particles + gone - history.get("source_particles", 0)
    is_single = case.scheme.is_single
    np.testing.assert_allclose(kept, kept[:1].values + 0 * kept, rtol=1e-6 if is_single else 1e-11)
    allowed = 1e-6 * history.particles.max() if is_single else 1e-11
    assert np.abs(history.get("charge_error", 0)).max() < allowed
    if case.scheme.positive and not case.scheme.is_canonical:
        assert history.negative_particles.max() <= FAINT * history.particles.max()  # from underflow


def assert_resumes(case, folder):
    """It is stopped twice, since the first stop comes too soon for some of the state to matter."""
    parts = Path(folder, "parts")
    for wall_time in (0, 0, None):
        run(case, parts, resume=True, wall_time=wall_time)
    if World().is_root:
        assert_same_run(parts, Path(folder, "whole"))


def _share_fields(is_shared):
    """As in a large box, or as in a small one."""
    choice._MOST_REPLICATED = choice._MOST_REPLICATED_IN_LINE = 0 if is_shared else 10**6


def assert_ranks_resume(seeds):
    """And write the history that one rank does."""
    world, written = World(), []
    for seed in seeds:
        _share_fields(seed % 2)
        case = prepared(seed, str(seed))
        written.append((seed, case, run(case, f"{seed}/whole").directory))
        assert_resumes(case, str(seed))
    for seed, case, whole in written[world.rank :: world.size]:
        alone = run(case, whole.with_name("alone"), comm=own_communicator()).directory
        histories = (
            {name: one.values for name, one in open_history(path).items()} for path in (whole, alone)
        )
        _assert_alike(seed, case, *histories)


def _outcome(case, comm=None):
    """All that can be seen at the end, with f gathered from all ranks."""
    simulation = Simulation(case, comm, threads=1)
    while simulation.clock.steps_left:
        simulation.step(keep_f=simulation.clock.steps_left == 1)
    found = simulation.record() | simulation.field_record()
    found |= simulation.plane_record() | simulation.probe_record()
    for name, species in simulation.species.items():
        found[f"f of {name}"] = f = np.zeros((simulation.space.size, species.grid.size))
        f[simulation.rows] = simulation.distribution(name).reshape(len(simulation.rows), f.shape[1])
        simulation.world.sum_in_place(f)
        if case.output.correlation:
            found[f"correlation of {name}"] = simulation.correlation(name)
    return found


def assert_ranks_agree(seeds):
    """With one rank alone. Each makes some of the comparisons, so that none waits."""
    world, shared = World(), []
    for seed in sorted(set(seeds) - set(REFUSED)):
        _share_fields(seed % 2)
        case = prepared(seed, str(seed))
        shared.append((seed, case, _outcome(case)))
    for seed, case, found in shared[world.rank :: world.size]:
        _assert_alike(seed, case, found, _outcome(case, own_communicator()))


def _assert_alike(seed, case, found, expected):
    of_the_method = 1e-7 if case.scheme.method == "semi-implicit" else 1e-9  # which iterates to 1e-8
    tolerance = 1e-5 if case.scheme.is_single else of_the_method
    assert found.keys() == expected.keys(), seed
    for name, values in expected.items():
        size = expected[_ERRORS[name]] if name in _ERRORS else values
        scale = max(np.abs(np.nan_to_num(size)).max(initial=0), 1)
        np.testing.assert_allclose(found[name], values, 0, tolerance * scale, err_msg=f"seed {seed}: {name}")
