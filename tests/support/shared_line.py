"""What ranks must get right when they share the fields of a box with one axis, however small it is."""

from collections import Counter

import canonical_plasmas
import numpy as np
import pytest
from layouts import EVERY_CORRECTION, REACTING
from lit import lit_plasma
from plasmas import stirred
from walled import FLOATING, busy

from rvm_hpc import load_case, run
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.parallel import factored_line
from rvm_hpc.parallel.redistribution import Redistribution
from rvm_hpc.parallel.world import World
from rvm_hpc.solver.advection.local_costs import field_messages, traffic
from rvm_hpc.solver.basis import choice
from rvm_hpc.studies.bench.projection import SMALL_ALLREDUCES


def share_however_small():
    choice._MOST_REPLICATED_IN_LINE = 0
    factored_line._MOST_RANKS_FOR_TWO = 1.2  # so that a few ranks take three factors in the smaller boxes


LOCAL = {"scheme.streaming": "local"}
SLOW = LOCAL | {"time.step": 0.01}  # a fast gyration would take more iterations
SEMI_IMPLICIT = {
    "scheme.method": "semi-implicit",
    "species.e.f": "gauss(px, 1)*gauss(py, 1)*(1 + 0.9*cos(x/2))",
}
KINETIC = {
    "every correction": stirred([36], [14, 12], LOCAL | EVERY_CORRECTION),
    "a prime number of points, reacting": stirred([13], [14, 12], LOCAL | REACTING),
    "ranks without points or modes": stirred([2], [14, 12], LOCAL),
    "the fewest points between walls": busy(("reflecting", "reservoir"), [4], [14, 12]),
    "floating walls": busy(("absorbing", "reservoir"), [15], [14, 12], FLOATING),
    "lasers between walls": lit_plasma([40], {"boundary.x": "absorbing", "output.probes": [[1], [11]]}),
    "blocks cut by work": stirred([96], [14, 12], LOCAL | {"species.e.f": "juttner(0.3) * (abs(x - 3) < 1)"}),
    "semi-implicit": stirred([30], [14, 12], LOCAL | SEMI_IMPLICIT),
    "semi-implicit, floating": busy(("absorbing", "reflecting"), [24], [14, 12], SEMI_IMPLICIT | FLOATING),
}
CANONICAL = canonical_plasmas.CASES
RESUMED = canonical_plasmas.lit([20, 7], {"boundary.x": "absorbing", "time.end": 0.6})


def assert_transforms_match_numpy():
    factors = set()
    for points, walls in [(n, walls) for n in (1, 2, 7, 12, 18, 27, 50, 96) for walls in {False, n > 3}]:
        case = stirred([points], [4, 4], LOCAL | ({"boundary.x": "absorbing", "fields": {}} if walls else {}))
        basis = StartedSolver(case, threads=1).stepper.fields.basis
        values = np.random.default_rng(0).normal(size=(points, 3))
        period = np.vstack([values, values[::-1] * (1, 0, -1)]) if walls else values
        expected = np.fft.rfft(period * (1, 0, 1), axis=0, norm="forward")[: (len(period) + 1) // 2]
        numbers = basis.modes.numbers[:, 0]
        assert sorted(np.concatenate(World().allgather(numbers))) == list(range(len(expected)))
        np.testing.assert_allclose(
            basis.to_modes(values[basis.rows], (1, 0, -1)), expected[numbers], 0, 1e-14
        )
        back = np.fft.irfft(expected, len(period), axis=0, norm="forward")
        np.testing.assert_allclose(basis.to_points(expected[numbers]), back[basis.rows], 0, 1e-14)
        factors.add(len(factored_line.factors_for(len(period), World().size)))
    assert factors == {1, 2, 3}


class Counting:
    """It passes everything on to a communicator, and counts what this rank sends to others."""

    def __init__(self, comm):
        self._comm, self.counts = comm, Counter()

    def __getattr__(self, name):
        return getattr(self._comm, name)

    def Isend(self, array, rank):
        self.counts.update(messages=int(rank != self.rank), numbers=array.nbytes // 8 * (rank != self.rank))
        return self._comm.Isend(array, rank)

    def Allreduce(self, *arguments):
        self.counts.update(allreduces=1)
        self._comm.Allreduce(*arguments)

    def Alltoallv(self, sent, received):
        counts = np.delete(sent[1], self.rank)
        self.counts.update(messages=np.count_nonzero(counts), numbers=counts.sum() * sent[0].itemsize // 8)
        self._comm.Alltoallv(sent, received)


def assert_traffic_is_as_estimated(case):
    solver = StartedSolver(case, threads=1)
    world, stepper = solver.world, solver.stepper
    stepper.step()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(world, "comm", counting := Counting(world.comm))
        patch.setattr(Redistribution, "_comm", property(lambda _: world.comm), raising=False)
        stepper.step()
    counts = world.allgather(counting.counts)
    numbers, messages = sum(one["numbers"] for one in counts), max(one["messages"] for one in counts)
    expected = traffic(case, world.size).fields
    assert numbers == round(expected), (counts, expected)
    assert 0.7 <= messages / field_messages(case, world.size) <= 1, counts  # a bound, if shares are uneven
    if not (case.laser or case.external):
        assert counts[0]["allreduces"] == SMALL_ALLREDUCES, counts


def run_on_fewer_and_fewer_ranks(directory):
    world = World()
    for ranks, end in ((world.size, 0.2), (world.size - 1, 0.4)):
        comm = world.comm.Split(int(world.rank < ranks))
        if world.rank < ranks:
            run(load_case(RESUMED, {"time.end": end}), directory, resume=True, comm=comm)
        world.barrier()
