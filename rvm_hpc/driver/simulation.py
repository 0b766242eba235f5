"""The `Simulation` that scripts and notebooks get."""

import logging
import signal
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from rvm_hpc.arguments import checked
from rvm_hpc.case.loading import Source
from rvm_hpc.case.summary import grid_lines, measured
from rvm_hpc.checks.before import foreseen
from rvm_hpc.display import counted, is_notebook, shown_as_text
from rvm_hpc.driver import saving
from rvm_hpc.driver.given_f import as_own_rows
from rvm_hpc.driver.journal import Progress
from rvm_hpc.driver.live_history import LiveHistory
from rvm_hpc.driver.notebook_bar import notebook_bar
from rvm_hpc.driver.started import StartedSolver
from rvm_hpc.driver.stopping import Signals
from rvm_hpc.errors import CaseError, RunError
from rvm_hpc.numerics.measures import Verdict
from rvm_hpc.numerics.mesh import MomentumBox
from rvm_hpc.solver.diagnostics.totals import total_energy
from rvm_hpc.solver.diagnostics.walls import charge_error
from rvm_hpc.solver.solver import Solver

logger = logging.getLogger(__name__)

_POINTS_THAT_HIDE_RECORDS = 5_000_000  # of f. A step then takes some fifty times as long as a record
_NOTABLE_SECONDS = 10.0
_OF_THE_VERDICT = ("resolution", "limiting_measure")  # which a record has only while a history is kept


class Simulation(StartedSolver):
    """The plasma of a case, at t = 0 when made, or where `start.run` left it.

    `comm` is an mpi4py communicator, by default the whole world. `threads` overrides each rank's own choice.
    Its methods are collective, but one rank may look at the fields and records alone unless the case has
    walls or asks for local streaming. Looking never changes the result.

    Figures, fits, `save` and `verdict` need records of the past. With `history` these are kept from the
    start. By default that is done only in a notebook or for a large f. Otherwise the steps are repeated when
    their records are first needed, so that a script that never needs them does not pay for them.
    """

    @checked
    def __init__(
        self, case: Source, comm: Any = None, *, threads: int | None = None, history: bool | None = None
    ) -> None:
        super().__init__(case, comm, threads=threads)
        self._gathered: dict[str, dict[str, Any]] = {}
        self._history: LiveHistory | None = None
        self._first_step = self.steps
        self._first_f: dict[str, np.ndarray] = {}  # of the species whose f was set before any step
        self._temporary: saving.TemporaryRun | None = None
        if history is None:
            history = self.case.f_points > _POINTS_THAT_HIDE_RECORDS or self.world.broadcast(is_notebook())
        if history:
            self._recorded()
        self._after_change()

    @checked
    def step(self, count: int = 1, *, keep_f: bool = True) -> None:
        """Take `count` steps. Raises `RunError` if the solution blows up.

        Without `keep_f`, local streaming saves a pass over f, and cannot show f until it has stepped again.
        """
        self._gathered, self._is_written = {}, False  # now, since a step may fail
        is_interrupted = False
        if count > 0 and (self._history or is_notebook()):
            is_interrupted = self._step_one_by_one(count, keep_f)
        else:
            super().step(count, keep_f=keep_f)
        self._after_change()
        if is_interrupted:
            raise KeyboardInterrupt

    def _step_one_by_one(self, count: int, keep_f: bool) -> bool:
        """Returns whether Jupyter's stop button was pressed, which must wait for the end of a step."""
        history, last = self._history, self.steps + count
        with notebook_bar() as show, Signals([signal.SIGINT]) if show else nullcontext() as signals:
            while self.steps < last:
                if signals and signals.received and self.world.size == 1:
                    last = self.steps + 1
                is_recorded = history is not None and history.needs_next_f(self)
                super().step(keep_f=is_recorded or (keep_f and self.steps + 1 == last))
                if history:
                    history.after_step(self)
                if show:
                    show(Progress(self.steps, last, self.time))
        return bool(signals and signals.received)

    def _recorded(self) -> LiveHistory:
        """The history so far. From now on it is kept, and the resolution is watched."""
        if self._history is None and self.steps > self._first_step:
            self._history = self._repeat_steps()
        if self._history is None:
            self.watch.start(self.world.on_root(foreseen, self.case).measures)
            self._history = LiveHistory(self)
        return self._history

    def _repeat_steps(self) -> LiveHistory | None:
        """In a twin that records them. That fails if `start.run` has gone, or a callable has changed."""
        if self.world.is_root and sum(self.timings.values()) > _NOTABLE_SECONDS:
            logger.warning("Repeating the steps to get their records. Simulation(history=True) avoids that.")
        with suppress(CaseError, RunError):
            twin = Simulation(self.case, self.world.comm, threads=self.threads, history=True)
            twin.step(self.steps - twin.steps)
            own, its = self.stepper.context.state.arrays(), twin.stepper.context.state.arrays()
            is_same = all(np.array_equal(own[name], its[name]) for name in ("fields/modes", "totals/kinetic"))
            if all(self.world.allgather(is_same or self._in_step)):
                for name in own:
                    if name.startswith("resolution/"):
                        own[name][...] = its[name]
                self._whole_step.resolution = twin._whole_step.resolution  # with any look at time.end
                return twin._history
        if self.world.is_root:
            logger.warning("The steps cannot be repeated, so the records begin now. Give history=True.")
        return None

    @checked
    def set_distribution(self, name: str, f: Any) -> float:
        """Replace a species' f at the present time, and return the energy that this has added.

        `f` has the axes that `distribution` gives, or those of the whole box. E along k then follows from
        Gauss's law. `energy_error` and `charge_error` go on as if nothing had been added.
        """
        from rvm_hpc.solver.takeover.replacing import WithAnotherF, hand_on_the_past  # which needs SciPy

        self.distribution_tiles(name)  # which refuses an unknown species, or an f that was not kept
        values, history = as_own_rows(f, name, self), self._recorded()
        old, clock, before = self.stepper, self.clock.saved(), self._balances()
        new = self._stepper_on(self._boxes(), [f"f of {name} is replaced"])
        try:
            new.start(WithAnotherF(old, name, values))
        except BaseException:
            self.clock.load(clock)
            raise
        self._gathered = {}
        self._use(new)
        hand_on_the_past(old, new)
        energy, energy_error, charge = self._balances() - before
        new.budget.first_energy[()], new.budget.first_charge[()] = energy_error, charge

        if self.steps == self._first_step:
            self._first_f[name] = values.reshape(-1, *self.species[name].grid.shape).copy()
        remark = f"At t = {self.time:g}, f of {name} was replaced, which added {energy:.6g} to the energy."
        self.remarks.append((logging.INFO, remark))
        history.after_change(self)
        self._after_change()
        return float(energy)

    def _balances(self) -> np.ndarray:
        now, energy = self._whole_step, total_energy(self._whole_step)
        return np.array([energy, now.budget.energy_error(energy), charge_error(now)])

    def _boxes(self) -> dict[str, MomentumBox]:
        return {name: one.grid.box for name, one in self.species.items()}

    @checked
    def copy(self) -> "Simulation":
        """A simulation that goes on from here by itself, to the same bits as this one would."""
        state, twin = self.state(), Simulation.__new__(type(self))
        Solver.__init__(twin, self.case, self.world.comm, threads=self.threads, boxes=self._boxes())
        for name, one in self.species.items():
            twin.species[name].f.tiles[...] = one.f.tiles
        for name, (array, _) in self.placed_state.items():
            twin.placed_state[name][0][...] = array
        twin.load_state(state)
        twin._whole_step.resolution = deepcopy(self._whole_step.resolution)  # with any look at time.end
        twin.remarks, twin.changes = list(self.remarks), list(self.changes)
        twin._history, twin._temporary = self._history and self._history.copy(), None
        twin._first_step, twin._first_f = self._first_step, dict(self._first_f)
        twin._after_change()
        return twin

    def __copy__(self) -> "Simulation":
        return self.copy()

    def __deepcopy__(self, _memo: object) -> "Simulation":
        return self.copy()

    def __reduce__(self) -> Any:
        raise CaseError("A Simulation cannot be pickled. Keep it by save(directory), or pass on its case.")

    @checked
    def save(self, directory: str | PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the case, the history so far, a checkpoint and a snapshot, as a run would. Returns the path.

        A directory that holds a run needs `overwrite`. Files of your own are never replaced.
        """
        path = Path(directory).expanduser()
        notes = [*self.remarks, *((logging.INFO, change) for change in self.changes)]
        saving.save(self, self._records(), notes, path, overwrite)
        return path

    def as_directory(self) -> Path:
        """A temporary run for figures and fits, with snapshots of the start and of each call of this."""
        if self._temporary and self._is_written:
            return self._temporary.directory.path
        records, temporary = self._records(), self._temporary or saving.TemporaryRun(self)
        if self._temporary is None and self.steps > self._first_step:
            with suppress(CaseError, RunError):  # the state in start.run may have gone
                temporary.add_snapshot(self._at_start())
        temporary.add_snapshot(self)
        temporary.replace_history(self, records)
        self._temporary, self._is_written = temporary, True
        return temporary.directory.path

    def _at_start(self) -> "Simulation":
        """Made anew, so that a simulation that is never drawn need not keep its first f."""
        start = Simulation(self.case, self.world.comm, threads=self.threads, history=False)
        for name, f in self._first_f.items():
            start.set_distribution(name, f)
        return start

    def _records(self) -> saving.Records:
        self.distribution_tiles(next(iter(self.species)))  # before anything is written, see that f was kept
        return self._recorded().up_to_now(self)

    @checked
    def verdict(self) -> Verdict:
        """Whether the step and the grids have resolved the plasma so far."""
        self._recorded()
        return self.watch.verdict()

    def _after_change(self) -> None:
        """With local streaming, looking at the plasma takes every rank.

        A script that never asked for local streaming cannot know that, and would hang if it looked from a
        single rank. So what it may look at is gathered now.
        """
        self._is_written = False
        self._gathered = {}
        case = self.case
        if case.boundary or case.scheme.streaming != "local":
            return
        if not (case.leaves_out("scheme.streaming") and case.leaves_out("scheme.positive")):
            return
        if len(self.rows) == 0 or self.rows[-1] - self.rows[0] == len(self.rows) - 1:
            first = int(self.rows[0]) if len(self.rows) else self.space.size
            self.rows = range(first, first + len(self.rows))
        if self.world.size > 1:
            self._gathered = {
                "fields": {name: self.field(name) for name, one in self._fields.items() if not one.needs_f},
                "totals": self.record(),
                "planes": self.plane_record(),
                "probes": self.probe_record(),
            }

    @checked
    def field(self, name: str) -> np.ndarray:
        """A field such as "Bz", of the shape of space, or a moment such as "density", with species first."""
        fields = self._gathered.get("fields", {})
        return fields[name].copy() if name in fields else super().field(name)

    @checked
    def record(self) -> dict[str, Any]:
        """The history's record for now: the time, the energies and the other totals."""
        record = deepcopy(self._gathered["totals"]) if self._gathered else super().record()
        return {name: value for name, value in record.items() if name not in _OF_THE_VERDICT}

    @checked
    def plane_record(self) -> dict[str, np.ndarray]:
        """The light at the detector's planes, if the case has one."""
        return deepcopy(self._gathered["planes"]) if self._gathered else super().plane_record()

    @checked
    def probe_record(self) -> dict[str, np.ndarray]:
        """The fields at the probes, if the case has any."""
        return deepcopy(self._gathered["probes"]) if self._gathered else super().probe_record()

    @checked
    def correlation(self, name: str) -> np.ndarray:
        """A species' field–particle correlation so far, with axes (component of E, momentum…)."""
        if self.stepper.correlation is None:
            raise CaseError("This case has no correlation. Set output.correlation = true.")
        if name not in self.species:
            raise CaseError(f"this case has no species {name!r}; it has {', '.join(self.species)}")
        self._require_whole_step()
        return self.stepper.correlation.of(list(self.species).index(name))

    field_record = checked(Solver.field_record)
    distribution = checked(Solver.distribution)

    def __repr__(self) -> str:
        return f"<Simulation of {self.case.name} at t = {self.time:g}, step {self.steps}>"

    def __str__(self) -> str:
        """It needs no other rank, so one may print it alone."""
        return "\n".join(self._lines())

    _repr_pretty_ = shown_as_text

    def _lines(self) -> Iterator[str]:
        time, dt = (measured(self.case, value, "time") for value in (self.time, self.clock.dt))
        yield f"Simulation: {self.case.title or self.case.name}"
        yield (
            f"  t = {time} after {counted(self.steps, 'step')}; the next is of {dt}; "
            f"{counted(self.world.size, 'rank')} × {counted(self.threads, 'thread')}"
        )
        yield from grid_lines(self.case, {name: box.points for name, box in self._boxes().items()})
        if self._in_step:
            yield "  Its state was lost in the middle of a step."
        elif self._history:
            yield f"  {self.watch.verdict()}"
