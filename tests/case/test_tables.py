"""[tables]: the function that a file gives, and runs that use one."""

import pickle
import shutil

import h5py
import numpy as np
import pytest
import xarray
from plasmas import first_mode, growth_rate, plasma, watch
from runs import assert_same_run, one_thread, small_case  # noqa: F401
from scipy.constants import c, e, epsilon_0, k, m_e, torr

from rvm_hpc import CaseError, Simulation, load_case, run

CLEAN = "x,n\n0,1\n0.5,1.5\n1.25,2.5e-3\n2,-4\n1250,5\n"


def using(path, f="n(x)", overrides=None, **keys):
    return plasma([4], [4, 4], f, overrides=overrides, tables={"n": {"file": path, **keys}})


def function(path, f="n(x)", **keys):
    return using(path, f, **keys).species["e"].f


@pytest.fixture
def saved(tmp_path):
    def save(content, name="n.csv"):
        if isinstance(content, list):
            np.savetxt(tmp_path / name, np.transpose(content))
        else:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


PX, PY = np.linspace(-2, 2, 5), np.linspace(3, -3, 5)
PLANE = 10 + PX[:, None] + 2 * PY + PX[:, None] * PY / 2


def as_netcdf(path, engine="h5netcdf", values=PLANE, px=PX):
    xarray.DataArray(values, {"px": px, "py": PY}, ("px", "py"), "f").to_netcdf(path, engine=engine)
    return {}


def as_netcdf3(path):
    return as_netcdf(path, "scipy")


def transposed(path):
    xarray.DataArray(PLANE.T, {"px": PX, "py": PY}, ("py", "px"), "f").to_netcdf(path, engine="h5netcdf")
    return {"coordinates": ["px", "py"]}


def as_plain_hdf5(path):
    with h5py.File(path, "w") as file:
        file["shot/f"], file["shot/px"], file["py"] = PLANE, PX, PY
    return {"variable": "shot/f", "coordinates": ["px", "/py"]}


def as_rows(path):
    np.savetxt(path, np.reshape([*np.meshgrid(PX, PY), PLANE.T], (3, -1)).T, header="px py f")
    return {"coordinates": ["px", "py"]}


@pytest.mark.parametrize("save", [as_netcdf, as_netcdf3, transposed, as_plain_hdf5, as_rows])
def test_two_axes_from_each_format(tmp_path, save):
    f = function(tmp_path / "f", "n(px, py)", **save(tmp_path / "f"))
    px, py = np.array([[-1.7], [0.3]]), np.array([2.2, -0.1, -3])
    np.testing.assert_allclose(f(px=px, py=py), 10 + px + 2 * py + px * py / 2, rtol=1e-14)


def test_a_faulty_netcdf_variable_is_refused_with_its_place(tmp_path):
    path = tmp_path / "f.nc"
    as_netcdf(path, values=np.where(PLANE == 18.5, np.nan, PLANE))
    with pytest.raises(CaseError, match="f has a gap at px = 1, py = 3"):
        using(path)
    with pytest.raises(CaseError, match=r"no variable 'ff'. Did you mean f"):
        using(path, variable="ff")
    as_netcdf(path, px=[0, 1, 2, 1, 3])
    with pytest.raises(CaseError, match="px is 1 at both index 1 and 3"):
        using(path)
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(CaseError, match="cannot be read as netCDF or HDF5"):
        using(path)
    with h5py.File(path, "w") as file:
        file["f"], file["x"] = PLANE, PX[:3]
        file.create_dataset("huge", (2**20, 2**20), float, chunks=(8, 8))
    for message, keys in {
        "choose one of its variables": {},
        "no coordinates attached": {"variable": "f"},
        "which x do not fit": {"variable": "f", "coordinates": "x"},
        "the limit is 2097152": {"variable": "huge"},
    }.items():
        with pytest.raises(CaseError, match=message):
            using(path, **keys)


def test_interpolation_is_of_order_four_through_a_peak(saved):
    x, errors = np.linspace(0, 12, 1001), []
    for nodes in (np.linspace(0, 12, points) for points in (41, 81)):
        f = function(saved([nodes, np.exp(-((nodes - 6.1) ** 2) / 2)]))
        errors.append(np.abs(f(x=x) - np.exp(-((x - 6.1) ** 2) / 2)).max())
    assert errors[1] < 5e-6
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)


def test_corners_do_not_overshoot(saved):
    x = np.linspace(0, 12, 1201)
    values = function(saved([[0, 3, 3.1, 3.2, 7, 9, 12], [0, 0, 0.5, 1, 1, 0, 0]]))(x=x)
    assert not values[(x <= 3) | (x >= 9)].any()
    np.testing.assert_allclose(values[(x >= 3.2) & (x <= 7)], 1, rtol=1e-15)
    assert np.diff(values[x <= 7]).min() > -1e-15 and np.diff(values[x >= 7]).max() < 1e-15
    assert function(saved([[0, 2, 5, 8, 10, 12], [0, 0.2, 0.9, 1, 1, 0]]))(x=x).max() < 1 + 1e-15


def test_a_point_outside_is_refused_unless_the_table_says_otherwise(saved):
    path = saved("1,2\n5,4\n")
    with pytest.raises(CaseError, match=r"species.e.f: x = 0 is outside .* from 1 to 5.*tables.n.outside"):
        Simulation(using(path))
    with pytest.raises(CaseError, match=r"parameters.a: n is asked for at 7"):
        using(path, overrides={"parameters.a": "n(7)"})
    assert function(path, "where(1 <= x <= 5, n(x), 9)")(x=np.array([0, 3, 6])).tolist() == [9, 3, 9]
    assert function(path, outside="zero")(x=np.array([0, 3, 6])).tolist() == [0, 3, 0]
    assert function(path, outside="nearest")(x=np.array([0, 3, 6])).tolist() == [2, 3, 4]
    assert using(path, overrides={"parameters.a": "n(5.00001)"}).parameters["a"] == 4


LABORATORY = {"units.density": "1e19 cm^-3", "physics": {}}
SKIN_DEPTH = c / np.sqrt(1e25 * e**2 / (epsilon_0 * m_e))


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("x (µm),n (cm^-3)\n0,0\n10,4e19\n", {}),
        ("# x [um]  n [1e19 cm-3]\n0 0\n10 4\n", {}),
        ("x / mm;n / m⁻³\n0;0\n0,01;4e25\n", {}),
        ("x\tn\n(nm)\t(1/cm^3)\n0\t0\n1e4\t4e19\n", {}),
        ("x (arb.),n (arb.)\n0,0\n10,4\n", {"units": ["µm", "10^19 cm^-3"]}),
        (f"x (1),n(x)\n0,0\n{1e-5 / SKIN_DEPTH},4\n", {}),
    ],
)
def test_a_table_in_laboratory_units_is_converted(saved, content, keys):
    f = function(saved(content), overrides=LABORATORY, **keys)
    assert f(x=2.5e-6 / SKIN_DEPTH) == pytest.approx(1, rel=1e-7)


def test_a_distribution_in_laboratory_units(saved):
    f = function(saved("v (km/s),f (s^2/m^5)\n0,0\n3e5,3e8\n"), "n(px)", overrides=LABORATORY)
    assert f(px=0.5) == pytest.approx(c / 2 * c**2 / 1e25, rel=1e-12)


def test_keys_that_do_not_fit_the_table_are_refused(saved, tmp_path):
    path = saved("x (arb.),n\n0,0\n1,1\n")
    for message, keys in {
        "tables.n.units: line 1, column 1 'x': the unit 'arb.' is not known": {"overrides": LABORATORY},
        r"needs a \[units\] table": {"units": ["um", "1"]},
        "needs 2 units": {"units": "um"},
        "a parameter has the same name": {"overrides": {"parameters.n": 1}},
        "x already has a meaning": {"overrides": {"tables.x": {"file": path}}},
        r"do not fit n\(a\)": {"f": "n(x, px)"},
        r"under \[tables\]": {"f": "f.npy"},
        r"file under \[tables\]": {"f": np.ones((4, 4))},
    }.items():
        with pytest.raises(CaseError, match=message):
            using(path, **keys)
    with pytest.raises(CaseError, match=r"^tables.n.file: there is no file .*Did you mean n.csv"):
        using(tmp_path / "m.csv")


def test_a_path_counts_from_the_case_file_and_a_case_outlives_it(saved, monkeypatch, tmp_path):
    path = saved(CLEAN)
    text = using(path).to_toml().replace(str(path), "n.csv")
    monkeypatch.chdir(tmp_path.parent)
    case = load_case(saved(text, "case.toml"))
    path.unlink()
    assert load_case(pickle.loads(pickle.dumps(case)), {"time.end": 2}).species["e"].f(x=2) == -4
    saved(CLEAN.replace("-4", "4"))
    assert load_case(case, {"tables.n.file": "n.csv"}).species["e"].f(x=2) == 4


def test_a_run_keeps_its_own_copy(saved, tmp_path):
    path = saved("0,0\n0.5,0.1\n2,0\n")
    driven = {"tables.drive.file": path, "external.Ex": "drive(t)*sin(x)"}
    run(small_case(driven), tmp_path / "whole")
    run(small_case(driven | {"time.end": 0.5}), tmp_path / "first")
    saved("0,0\n0.5,0.2\n2,0\n")
    with pytest.raises(CaseError, match=r"tables.drive.checksum was"):
        run(small_case(driven), tmp_path / "first", resume=True)
    path.unlink()
    moved = shutil.move(tmp_path / "first", tmp_path / "moved")
    run(load_case(moved / "case.toml", {"time.end": 1.1}), moved, resume=True)
    assert_same_run(moved, tmp_path / "whole")
    assert not list(moved.glob("set-aside-*"))
    next(moved.glob("tables/*")).write_bytes(b"PK")
    with pytest.raises(CaseError, match=r"the run's copy .* is damaged"):
        load_case(moved / "case.toml")


def test_a_stored_case_refuses_other_numbers_than_its_checksum_says(saved):
    path = saved(CLEAN)
    copy = saved(using(path).to_toml(), "copy.toml")
    assert load_case(copy).species["e"].f(x=2) == -4
    saved(CLEAN.replace("-4", "4"))
    with pytest.raises(CaseError, match="does not give the numbers and units that the run had"):
        load_case(copy)
    for changes in ({"tables.n.checksum": None}, {"tables.n.file": path}):
        assert load_case(copy, changes).species["e"].f(x=2) == 4


def test_a_table_of_cross_sections_gives_the_rate_of_collisions(saved):
    path = saved("energy (eV),sigma (1e-16 cm^2)\n0,0\n20,4\n")
    gas = {"p": "10 mTorr", "T": "300 K", "E": "10 eV", "v": "2e6 m/s", "nu": "p/T * n(E) * v"}
    case = using(path, "1", LABORATORY | {"parameters": gas})
    per_second = 0.01 * torr / (k * 300) * 2e-20 * 2e6
    assert case.parameters["nu"] == pytest.approx(per_second * SKIN_DEPTH / c, rel=1e-7)


def test_a_tabulated_two_stream_grows_at_the_rate_of_theory(saved):
    p = np.linspace(-10, 10, 201)
    beams = (np.exp(-((p - 2.4) ** 2) / 2) + np.exp(-((p + 2.4) ** 2) / 2)) / np.sqrt(8 * np.pi)
    changes = {"tables.beams.file": saved([p, beams]), "space.points": 8}
    case = load_case("two-stream", changes | {"species.electrons.f": "beams(px) * (1 + 1e-8*cos(k*x))"})
    assert growth_rate(*watch(case, 50, first_mode("Ex"), 5), 35, 50) == pytest.approx(0.2258, abs=2e-4)


def test_a_case_without_them_loads_none_of_their_libraries(python):
    changes = {"time.end": 0.2, "units.density": "1e19 cm^-3", "physics.c": "inf"}
    unneeded = {"scipy.special", "scipy.interpolate", "scipy.fft", "xarray", "openpyxl", "pint"}
    done = python(
        f"import sys, rvm_hpc; rvm_hpc.run(rvm_hpc.load_case('landau', {changes}), 'out')\n"
        f"assert not {unneeded} & set(sys.modules)"
    )
    assert done.returncode == 0, done.stderr
