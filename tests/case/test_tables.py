"""[tables]: files as people save them, the function that they give, and runs that use one."""

import pickle
import shutil

import h5py
import numpy as np
import pytest
import xarray
from plasmas import first_mode, growth_rate, plasma, watch
from runs import assert_same_run, one_thread, small_case  # noqa: F401
from scipy.constants import c, e, epsilon_0, m_e

from rvm_hpc import CaseError, Simulation, load_case, run

X, N = [0, 0.5, 1.25, 2, 1250], [1, 1.5, 2.5e-3, -4, 5]
CLEAN = "x,n\n0,1\n0.5,1.5\n1.25,2.5e-3\n2,-4\n1250,5\n"
SEMICOLONS = CLEAN.replace(",", ";")
ROWS = CLEAN.splitlines(keepends=True)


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


SPELLINGS = {
    "clean": CLEAN,
    "no header": CLEAN[4:],
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": '"'
    + SEMICOLONS.replace(".", ",").replace(";", '","').replace("\n", '"\n"')[:-1],
    "decimal commas and spaces": CLEAN.replace(",", "   ").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "titles": "Shot 1234, 3 May\n2024\nT,300\n\n" + CLEAN,
    "a title with numbers": "2024 shot 12 of 3\nShot 1234\n" + CLEAN[4:].replace(",", " "),
    "labels and remarks": "".join(f"row,{row[:-1]},fine\n" for row in ROWS),
    "a footer": CLEAN + "\nMeasured by interferometry, 2024\n",
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "comments": "# x n\n" + CLEAN[4:].replace(",", " ").replace("-4\n", "-4  # odd\n# 3 7\n"),
    "byte-order mark": CLEAN[4:].encode("utf-8-sig"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": ("Densité\n" + CLEAN).encode("cp1252"),
    "reversed": "".join([ROWS[0], *ROWS[:0:-1]]),
    "empty columns": "".join(f",{row[:-1]},\n" for row in ROWS),
    "a data frame's index": "".join(f"{i - 1 if i else ''},{row}" for i, row in enumerate(ROWS)),
    "Fortran and typography": CLEAN.replace("e-3", "D-03").replace("-4", "−4"),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_a_file_as_people_save_it(saved, content):
    case = using(saved(content))
    np.testing.assert_array_equal(case.species["e"].f(x=np.array(X)), N)
    assert case.tables["n"].checksum == using(saved(CLEAN)).tables["n"].checksum


FAULTS = {
    "line 3 has a gap in column 2": CLEAN.replace("1.5", ""),
    "line 2 has a gap in column 2": CLEAN.replace("0,1\n", "0,\n"),
    "line 1 has 'NaN'": CLEAN[4:].replace("0,1\n", "0,NaN\n"),
    "line 6 has a gap in column 1": CLEAN.replace("1250", ""),
    "line 5 has '#N/A'": CLEAN.replace("-4", "#N/A"),
    "line 5 has '#REF!'": CLEAN.replace("2,-4", "#REF!,-4"),
    "line 4 has 'l.25'": CLEAN.replace("1.25", "l.25"),
    "line 2 has 'about 0'": CLEAN.replace("0,1\n", "about 0,1\n"),
    "line 6 has a gap in column 2": CLEAN.replace("1250,5", "1250"),
    "second column looks like the coordinate": "n,x\n1,0\n2,1\n",
    "looks like the coordinate, not its first": "1,0\n3,1\n2,2\n",
    "line 5 has '1e999'": CLEAN.replace("-4", "1e999"),
    "lines 3 and 5 both give the value at 0.5": CLEAN.replace("2,-4", "0.50,-4"),
    "line 6 has '1,250', whose comma could mark": SEMICOLONS.replace("1250", "1,250"),
    "line 2 has '1,250', whose comma could mark": "0;1\n1,250;2\n",
    "line 3 has more numbers than the header": CLEAN.replace("1.5", "1,5"),
    "it has 4 columns": "0,0,1,0\n0,5,1,5\n",
    "at least two along each axis": "x,n\n0,1\n",
    "no line holds two numbers": "1\n2\n3\n",
    "neither text, netCDF nor HDF5": b"\x93NUMPY\x01\x00v\x00" + bytes(100),
    "over the limit of 16 MiB": "0,1\n" * (2**22 + 1),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_place(saved, message):
    with pytest.raises(CaseError, match=f"^tables.n.file: .*n.csv: .*{message}"):
        using(saved(FAULTS[message]))


def test_columns_are_chosen_by_name_or_number(saved):
    path = saved("T (eV);x;n\n7;0;1\n8;1;3\n")
    assert function(path, coordinates="x", variable="T")(x=0.5) == 7.5
    assert function(path, coordinates=2, variable=3)(x=0.5) == 2
    with pytest.raises(CaseError, match="no columns called 'Te', among 'T', 'x', 'n'"):
        function(path, variable="Te")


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


def test_faults_of_a_variable(tmp_path):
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
        file["f"], file["x"] = PLANE, X[:3]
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


def test_a_point_outside(saved):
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
        (f"x,n(x)\n0,0\n{1e-5 / SKIN_DEPTH},4\n", {}),
    ],
)
def test_laboratory_units(saved, content, keys):
    f = function(saved(content), overrides=LABORATORY, **keys)
    assert f(x=2.5e-6 / SKIN_DEPTH) == pytest.approx(1, rel=1e-7)


def test_a_distribution_in_laboratory_units(saved):
    f = function(saved("v (km/s),f (s^2/m^5)\n0,0\n3e5,3e8\n"), "n(px)", overrides=LABORATORY)
    assert f(px=0.5) == pytest.approx(c / 2 * c**2 / 1e25, rel=1e-12)


def test_refusals_of_keys(saved, tmp_path):
    path = saved("x (arb.),n\n0,0\n1,1\n")
    for message, keys in {
        "tables.n.units: the file has the units": {"overrides": LABORATORY},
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


def test_a_tabulated_two_stream_grows_at_the_rate_of_theory(saved):
    p = np.linspace(-10, 10, 201)
    beams = (np.exp(-((p - 2.4) ** 2) / 2) + np.exp(-((p + 2.4) ** 2) / 2)) / np.sqrt(8 * np.pi)
    changes = {"tables.beams.file": saved([p, beams]), "space.points": 8}
    case = load_case("two-stream", changes | {"species.electrons.f": "beams(px) * (1 + 1e-8*cos(k*x))"})
    assert growth_rate(*watch(case, 50, first_mode("Ex"), 5), 35, 50) == pytest.approx(0.2258, abs=2e-4)


def test_a_case_without_them_loads_neither_scipy_nor_xarray(python):
    done = python(
        "import sys, rvm_hpc; rvm_hpc.run(rvm_hpc.load_case('landau', {'time.end': 0.2}), 'out')\n"
        "assert not {'scipy.special', 'scipy.interpolate', 'scipy.fft', 'xarray'} & set(sys.modules)"
    )
    assert done.returncode == 0, done.stderr
