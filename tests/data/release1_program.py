"""Uses every public name, argument, key, command and flag of release 1.0.0, and runs under that release."""

import contextlib
import io
import json
import runpy
import shlex
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

import rvm_hpc
from rvm_hpc import (
    CaseError,
    RunError,
    Simulation,
    fit_mode,
    linear_modes,
    load_case,
    open_history,
    plot,
    run,
)

Path("all.toml").write_text("""
title = "Every key"
[parameters]
k = 0.5
[physics]
c = 10
relativistic = false
mean_current = "keep"
background = "uniform"
[space]
length = ["2*pi/k"]
points = [4]
[species.e]
charge = -1
mass = 1
p_max = [6, 5]
p_min = [-6, -5]
points = [48, 12]
f = "juttner(1) * (1 + 1e-4*cos(k*x))"
[fields]
Ex = 0
Ey = 0
Bz = "1e-7*sin(k*x)"
[external]
Ex = "0*t"
[time]
step = 0.1
end = 16
[scheme]
method = "coupled"
order = 2
maxwell = "theta"
theta = 0.5
interpolation = 5
[output]
every = 0.2
fields_every = 0.2
pressure = true
snapshot_every = 8
snapshot_views = [["x", "px"]]
[checkpoint]
every = 8
minutes = 10
keep = 1
""")
LANDAU = (1.4157, -0.1534)


def is_landau(frequency, growth_rate):
    return np.allclose((frequency, growth_rate), LANDAU, rtol=0.02)


assert rvm_hpc.__version__
case = load_case(source="all.toml", overrides={"species.e.mass": None})
assert (case.space.length, case.time.steps) == ((4 * np.pi,), 160)
assert load_case(case, {"scheme": {"method": "h-split", "substeps": 2}}).scheme.substeps == 2
assert load_case(case, {"species.e.f": "gauss(px, 1)*noise(1, 1)*where(x > 0, 1, minimum(gamma, 2))"})
assert load_case(case, {"species.e.f": lambda x, px, py, k: np.exp(-(px**2) - py**2) + 0 * k * x})

simulation = Simulation(case=case, comm=MPI.COMM_WORLD, threads=1)
simulation.step(count=2)
assert (simulation.time, simulation.steps, simulation.threads, simulation.rows) == (0.2, 2, 1, range(4))
assert simulation.case.title == "Every key"
assert simulation.field(name="density").shape == simulation.field_record()["Pxx"].shape == (1, 4)
assert simulation.distribution(name="e").shape == (4, 48, 12)
assert [len(axis) for axis in (*simulation.space.axes, *simulation.species["e"].grid.axes)] == [4, 48, 12]
assert {"kick", "stream", "transpose", "allreduce", "fields"} <= set(simulation.timings)
assert np.allclose(simulation.record()["particles"], 4 * np.pi)

seen = []
result = run(
    case=case, directory="a", resume=True, overwrite=False, wall_time=3600, comm=None, progress=seen.append
)
assert (result.directory, result.finished, result.time, result.steps) == (Path("a"), True, 16, 160)
assert (
    max(result.energy_error, result.gauss_residual) < 1e-3 and result.seconds > result.timings["output"] > 0
)
assert (seen[-1].total_steps, seen[-1].time) == (160, seen[-1].steps * 0.1)

history = open_history(run="a")
DATASETS = """electric_energy magnetic_energy total_energy damped_energy external_work energy_error Ex Ey Bz
gauss_residual kinetic_energy particles restored_particles l2_norm negative_particles density Jx Jy Pxy"""
assert set(history.data_vars) >= set(DATASETS.split())
fit = fit_mode(history=history, field="density", mode=1, start=5, end=16, species="e", near=1.4)
assert is_landau(fit.frequency, fit.growth_rate) and fit.clean and fit.error < 0.01 and fit.amplitude > 0
assert (fit.direction, fit.field, fit.mode, fit.k, round(fit.start), fit.end) == (
    "standing",
    "density",
    (1,),
    0.5,
    5,
    16,
)
assert isinstance(fit.note, str) and isinstance(fit.others, tuple)
(root,) = (one for one in linear_modes(case=case, mode=1, discrete=False) if one.branch == "longitudinal")
assert is_landau(root.frequency, root.growth_rate) and root.k == 0.5 and root.polarisation

assert plot.overview(run=history, field="Ex", mode=1, species=None).axes
assert plot.field(run="a", name="density", time=8, species="e").axes
assert plot.spectrum(run="a", name="Ex", species=None).axes
assert plot.compare(runs={"one": "a", "two": history}, field="Ex", mode=1, species=None).axes
assert plot.phase_space(directory="a", species="e", view=("x", "px"), time=8).axes
assert plot.animate(directory="a", path="f.gif", species="e", view=("x", "px")).exists()
options = {"only": ["fields"], "field": "Ex", "mode": 1, "species": None, "view": None, "time": 8}
assert plot.save_all(directory="a", output="pictures", **options) == [Path("pictures/field-Ex.png")]

for error, call in (
    (CaseError, lambda: load_case("nothing")),
    (RunError, lambda: fit_mode(history.isel(field_time=[0]), "Ex")),
):
    with contextlib.suppress(error):
        sys.exit(f"{call()} came in place of {error}")


def command(line):
    sys.argv = ["rvm-hpc", *shlex.split(line)]
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as printed:
        try:
            runpy.run_module("rvm_hpc", run_name="__main__")
        except SystemExit as ending:
            assert ending.code == 0, line
    return printed.buffer.getvalue().decode()


assert rvm_hpc.__version__ in command("--version")
NAMES = """landau weibel shear two-stream bump-on-tail nonlinear-landau ion-acoustic driven-wave hot-weibel
whistler weibel-filaments oblique-3d"""
assert set(command("examples").split()) >= set(NAMES.split())
assert "[species" in command("examples landau")
assert "Every key" in command("check all.toml --set time.end=1 --ranks 2")
command("run all.toml --set time.end=8 -o b --overwrite --wall-time 01:00:00")
command("run all.toml --output b --resume")
found = json.loads(command("fit b --field density --species e --mode 1 --from 5 --to 16 --near 1.4 --json"))
assert is_landau(found["frequency"], found["growth_rate"])
roots = json.loads(command("theory all.toml --set scheme.maxwell=radau3 --mode 1 --discrete --json"))
assert any(
    is_landau(one["frequency"], one["growth_rate"]) for one in roots if one["branch"] == "longitudinal"
)
command("plot b -o drawn --only phase-space --field Ex --mode 1 --species e --view x,px --time 8")
assert Path("drawn/phase-space-e.png").exists()
command(
    "scan all.toml --set time.end=8 --vary time.step=0.2,0.1 -o s --field Ex --mode 1 --near 1.4 "
    "--overwrite --resume"
)
assert Path("s/scan.csv").read_text().startswith("time.step,frequency,growth_rate,")
for kind in ("strong", "weak"):
    command(f"scaling {kind} all.toml --set time.end=1 --ranks 1,2 --threads 1 -o {kind} --slurm --overwrite")
    assert Path(kind, "submit.sh").exists()
# These take minutes, so only their flags are read.
for line in (
    "paper --quick -o p --overwrite",
    "bench --json --quick --peer-python python",
    "doctor --json",
    "scaling gather .",
):
    assert "Usage" in command(f"{line} -h")
