"""Uses the public names, keys, commands and flags that release 2.0.0 added, and runs under that release."""

import contextlib
import io
import json
import runpy
import shlex
import sys
from pathlib import Path

import h5py
import numpy as np
import xarray
from scipy.constants import e, epsilon_0, pi

from rvm_hpc import Simulation, fit_mode, linear_modes, load_case, open_history, plot, run


def command(line):
    sys.argv = ["rvm-hpc", *shlex.split(line)]
    with contextlib.redirect_stdout(io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)) as printed:
        try:
            runpy.run_module("rvm_hpc", run_name="__main__")
        except SystemExit as ending:
            assert ending.code == 0, line
    return printed.buffer.getvalue().decode()


# Walls, collisions, sources, light, a table and the diagnostics.

Path("ramp.csv").write_text("x (µm),density (cm^-3)\n0,1e19\n1,1.1e19\n2,1.2e19\n4,1.2e19\n", "utf-8")
Path("walls.toml").write_text(
    """
[units]
density = "1e19 cm^-3"
velocity = "c"
[tables.ramp]
file = "ramp.csv"
variable = 2
coordinates = [1]
units = ["µm", "cm^-3"]
outside = "nearest"
[parameters]
T = "2 keV"
um = "1 µm"
[physics]
background = "none"
[space]
length = "4 µm"
points = 64
[boundary]
x = ["reservoir", "absorbing"]
circuit = "grounded"
voltage = "1e-3*sin(t)"
[species.electrons]
charge = -1
p_max = ["0.35 c", "0.35 c"]
points = [20, 20]
f = "ramp(x) * juttner(T)"
inflow = "juttner(T)"
source = "0.01 * juttner(T)"
relaxation = "0.1 * (x < 0.5*um)"
[species.ions]
charge = 1
mass = 25
p_max = [0.07, 0.07]
points = [16, 16]
f = "ramp(x) * juttner(T)"
[collisions.ee]
species = "electrons"
operator = "bgk"
rate = "1e-5 * density / temperature^1.5"
[collisions.ei]
species = "electrons"
background = true
operator = "dougherty"
rate = "coulomb"
coulomb_logarithm = 8
ion_charge = 1
ion_density = 1
[laser.pump]
wavelength = "1 µm"
intensity = "1e14 W/cm²"
position = "1.5 µm"
direction = "+x"
polarisation = "y"
angle = 0
azimuth = 0
envelope = "minimum(t, 1)"
[antenna]
Jy = "0*t"
[absorber]
rate = "10 * (x > 3.5*um)"
[detector]
x = ["2.2 µm", "3 µm"]
[time]
step = "0.2 fs"
end = "8 fs"
[scheme]
streaming = "local"
space_interpolation = 7
acceleration = "passes"
[output]
fields_every = "0.4 fs"
fields_stride = 2
moments = ["velocity", "temperature", "heat_flux"]
energy_spectrum = {bins = 16, scale = "linear", min = 0, max = "20 keV", region = {x = ["1 µm", "2 µm"]}}
probes = ["2 µm"]
snapshot_every = "4 fs"
snapshot_views = [["x", "px"], {axes = ["px", "py"], region = {x = ["1 µm", "2 µm"]}}]
""",
    "utf-8",
)
simulation = Simulation("walls.toml")
simulation.step(2, keep_f=False)
simulation.step()
assert list(simulation.rows) == list(range(64)) and simulation.distribution("ions").shape == (64, 16, 16)
assert simulation.plane_record()["forward_power"].shape == (2,)
assert simulation.probe_record()["probe_Ey"].shape == (1,) and simulation.field("potential").shape == (64,)

assert run("walls.toml", "walls").finished
history = open_history("walls", si=True)
DATASETS = """potential voltage left_wall_particles right_wall_charge right_wall_energy circuit_work
charge_error antenna_work absorbed_energy forward_power backward_power forward_Ey backward_Ey source_energy
source_particles relaxation_energy field_work field_work_parallel field_work_perpendicular ux Txx
T_perpendicular qx energy_spectrum energy_edges probe_Ey probe_x"""
assert set(history.variables) >= set(DATASETS.split())
assert history.Ex.units == "V/m" and history.sizes["x"] == 32 and np.isclose(history.time[-1] * 1e15, 8)
assert abs(open_history("walls").charge_error).max() < 1e-12
with xarray.open_dataset("walls/history.h5") as lazy, h5py.File("walls/history.h5") as plain:
    assert lazy.Bz.shape == plain["Bz"].shape == (21, 32)
with h5py.File("walls/snapshots/snapshot_0000000040.h5") as file:
    assert {"electrons_f_x_px", "ions_f_px_py_region1", "ions_density"} <= set(file["data/40/meshes"])

assert (
    plot.profiles(run="walls", time=1).axes and plot.light(run="walls").axes and plot.work(run="walls").axes
)
assert plot.moments(run="walls", species="ions", time=1).axes and plot.probes(run="walls", field="Ey").axes
assert plot.energy_spectrum(run="walls", time=1).axes
assert plot.change(directory="walls", species="ions", view=("x", "px"), time=1).axes
assert plot.save_all("walls", "drawn", only=["work"], format="pdf") == [Path("drawn/work.pdf")]
command("plot walls --only profiles --only change --species ions --format svg")
assert Path("walls/plots/profiles.svg").exists() and Path("walls/plots/change-ions.svg").exists()
command("export walls")
assert {path.stem for path in Path("walls/export").glob("*.csv")} >= {"totals", "probes", "light"}
command("export walls kinetic_energy density --species ions --time 1 --si -o exported")
assert np.loadtxt("exported/fields.csv", delimiter=",", skiprows=1).shape == (32, 3)
assert "laser" in command("check walls.toml --ranks 4 --nodes 2").lower()

# A wave in laboratory units, and a run that starts from it.

wave = {
    "units": {"density": "1e13 cm^-3", "velocity": "100 eV"},
    "parameters": {"T": "100 eV", "L": "0.3 mm"},
    "space": {"length": "L", "points": 8},
    "species": {"e": {"charge": -1, "p_max": 6, "points": 64, "f": "juttner(T) * (1 + 1e-3*cos(2*pi*x/L))"}},
    "time": {"step": "0.5 ps", "end": "90 ps"},
}
run(wave, "wave")
gauss_law = 1e-3 * 1e19 * e * 0.3e-3 / (2 * pi * epsilon_0)
assert np.isclose(open_history("wave", si=True)["Ex"][0].max(), gauss_law, rtol=1e-3)
assert np.isclose(fit_mode("wave", "Ex").frequency, linear_modes(load_case(wave))[0].frequency, rtol=0.01)
later = {"start.run": "wave", "start.time": "90 ps", "time.end": "91 ps", "space.points": 12}
assert "wave" in Simulation(load_case(wave, later)).remarks[0][1]
for formula in ("kappa(T, 4)", "gauss(px, 1) * (2 + erf(x) * erfc(x) * besselj(0, x) * gamma(2))"):
    assert load_case(wave, {"species.e.f": formula})

found = json.loads(command("verify wave/case.toml -o proof --until 2 --tolerance 5% --only energy --json"))
assert found["converged"] and found["error"] < 0.05
assert set(found) >= {"refine", "try", "errors", "trusted_until", "refinements", "coarser", "unchecked"}
command("theory two-stream --plot -o chart.png --k-max 0.5 --points 4")
assert Path("chart.png").exists()

NAMES = """bernstein collisional-landau collisional-trapping floating-wall laser-foil laser-slab
magnetised-sheath mirror raman sheath shock-tube thermal-diode two-temperatures"""
assert set(command("examples").split()) >= set(NAMES.split())
assert load_case("thermal-diode", {"boundary.voltage": 0.5})
assert load_case("laser-slab", {"laser.probe.wavelength": "750 nm"})
assert load_case("mirror", {"parameters.angle": "70*pi/180"})
# These take minutes, so only their flags are read.
for line in (
    "bench --network",
    "doctor -o .",
    "verify --overwrite --resume --format pdf",
    "scan --format svg",
):
    assert "Usage" in command(f"{line} -h")
