"""The file of a table gives the clean file's result, or a message that names the place and the cure."""

import random
import re

import h5py
import numpy as np
import openpyxl
import pytest
import xarray
from places import DATA
from plasmas import plasma
from scipy.io import netcdf_file

from rvm_hpc import CaseError
from rvm_hpc.cli.check_inputs import input_lines

X, N = [0, 0.5, 1.25, 2, 1250], [1, 1.5, 2.5e-3, -4, 5]
CLEAN = "x,n\n0,1\n0.5,1.5\n1.25,2.5e-3\n2,-4\n1250,5\n"
SEMICOLONS = CLEAN.replace(",", ";")
SPACED = CLEAN[4:].replace(",", " ")
ROWS = CLEAN.splitlines(keepends=True)
LABORATORY = {"units.density": "1e19 cm^-3", "physics": {}}


def using(path, f="n(x)", overrides=None, **keys):
    return plasma([4], [4, 4], f, overrides=overrides, tables={"n": {"file": path, **keys}})


def read(path, overrides=None, **keys):
    """The coordinates, the values and their units."""
    case = using(path, "1", overrides, **keys)
    samples = case.files.read(case.tables["n"])
    return *(numbers.tolist() for numbers in (*samples.axes, samples.values)), samples.units


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "n.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "n.csv"

    return save


SPELLINGS = {
    "clean": CLEAN,
    "no header": CLEAN[4:],
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "quoted decimal commas": '"'
    + SEMICOLONS.replace(".", ",").replace(";", '","').replace("\n", '"\n"')[:-1],
    "decimal commas and spaces": CLEAN.replace(",", "   ").replace(".", ","),
    "a temperature, which is not the time t": CLEAN.replace("x,n", "s,T"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and spaces": SPACED.replace(" ", "\t", 3),
    "padded": CLEAN.replace(",", " , "),
    "titles": "Shot 1234, 3 May\n2024\nT,300\n\n" + CLEAN,
    "a title with a number, set apart": "Shot 1234\n\n" + SPACED,
    "a title of many words": "Profile of shot 1234\n" + SPACED,
    "labels and remarks": "".join(f"row,{row[:-1]},fine\n" for row in ROWS),
    "a footer": CLEAN + "\nMeasured by interferometry, 2024\n",
    "blank rows": CLEAN.replace("\n", "\n\n,\n"),
    "comments": "########\n# x n\n" + SPACED.replace("-4\n", "-4  # odd\n# 3 7\n"),
    "a quote in a comment": '# the 5" lens, "wide\n' + CLEAN,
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
    assert read(saved(content)) == (X, N, ("", ""))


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
    "line 6 has '1250;5'": CLEAN.replace("1250,5", "1250;5"),
    "line 1 has 'Shot'.*start the line with #": "Shot 1234\n" + SPACED,
    "line 6 has 'ca.5'": SEMICOLONS.replace("1250;5", "ca.5;5  # checked"),
    "line 5 has '####'": CLEAN.replace("2,-4", "####,-4,fine"),
    "line 7 has 'x'": CLEAN + CLEAN,
    "line 2 has fewer cells": "0 1 2\n1 3\n2 4 5\n",
    "line 3 opens a quote": CLEAN.replace("1.5", '1.5,"wide').replace("-4", '-4,lens"'),
    "line 1 is the only one out of order": "2024 7\n" + SPACED,
    "column 2 looks like the coordinate": "n,x\n1,0\n2,1\n",
    "looks like the coordinate, not column 1": "1,0\n3,1\n2,2\n",
    "line 5 has '1e999'": CLEAN.replace("-4", "1e999"),
    "lines 3 and 5 both give the value at 0.5": CLEAN.replace("2,-4", "0.50,-4"),
    "line 6 has '1,250', whose comma could mark": SEMICOLONS.replace("1250", "1,250"),
    "line 2 has '1,250', whose comma could mark": "0;1\n1,250;2\n",
    "line 2 has '1.250', whose point could mark": "0\t900\n1\t1.250\n",
    "line 3 has more numbers than line 1 has names": CLEAN.replace("1.5", "1,5"),
    "line 2 has a number where other lines have none": CLEAN[4:].replace("1.5", "1,5"),
    "it has 4 columns": "0,0,1,0\n0,5,1,5\n",
    "at least two along each axis": "x,n\n0,1\n",
    "no line holds two numbers": "1\n2\n3\n",
    "none of text, .xlsx, netCDF and HDF5": b"\x93NUMPY\x01\x00v\x00" + bytes(100),
    "CDF-5.*nccopy": b"CDF\x05" + bytes(100),
    "an .xls file": b"\xd0\xcf\x11\xe0" + bytes(100),
    "cannot be read as .xlsx": b"PK\x03\x04" + bytes(100),
    "over the limit of 16 MiB": "0,1\n" * (2**22 + 1),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named_with_its_place(saved, message):
    with pytest.raises(CaseError, match=f"^tables.n.file: .*n.csv: .*{message}"):
        read(saved(FAULTS[message]))


RAMP_X, RAMP = [0, 4, 6, 9, 12, 16, 18, 20], [1, 1.5, 2, 9, 10, 10, 3, 1]


@pytest.mark.parametrize(
    "name",
    [
        *("hash-then-comment", "hdr-dashes", "hdr-empty-col", "hdr-space-data-tab", "markdown", "origin3"),
        *("multiline-hdr", "n-of-x-unit", "slash-nospace", "two-word-names-space", "units-row-plain"),
    ],
)
def test_an_awkward_header_keeps_its_units(name):
    expected = (RAMP_X, [1e18 * n for n in RAMP], ("µm", "cm^-3"))
    assert read(DATA / "tables" / f"{name}.csv", LABORATORY) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("first-note", (RAMP_X, RAMP, ("", ""))),
        ("first-two-notes", (RAMP_X, RAMP, ("", ""))),
        ("n-of-t", (RAMP_X, RAMP, ("fs", ""))),
        ("dc-space", ([0, 0.5, 1], [1.5, 2.5, 3.5], ("", ""))),
    ],
)
def test_an_awkward_file_keeps_its_rows(name, expected):
    assert read(DATA / "tables" / f"{name}.csv") == expected


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("count2-line", "line 1 looks like the numbers of rows and columns"),
        ("hashes", "line 6 has '####'"),
        ("th-dot", "line 3 has '1.250', whose point could mark"),
        ("f-of-u", "line 1, column 2 'f': the unit 'u' is not known"),
        ("n-slash-nc", "line 1, column 2 'n': the unit 'nc' is not known"),
        ("p-mc", "line 1, column 1 'p': the unit 'mc' is not known"),
        ("first-note", "line 1, column 1 'x': it has no unit"),
    ],
)
def test_an_unclear_file_is_refused(name, message):
    with pytest.raises(CaseError, match=message):
        read(DATA / "tables" / f"{name}.csv", LABORATORY)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("", "column 1: it has no unit"),
        ("x_um,T (eV)", "column 1 'x_um': it has no unit"),
        ("x (µm),T_eV", "no unit, though line 1 has 'T_eV'"),
        ("x (µm),T in K", "no unit, though line 1 has 'T in K'"),
        ("x (µm),n/n0", "no unit, though line 1 has 'n/n0'"),
        ("x (µm),n (cm^-3) x 1e19", "no unit, though line 1"),
        ("x (µm),n/1e19 (m^-3)", "is not known"),
        ("Densities in cm^-3\nx (µm),n", r"no unit, though line 1 has 'cm\^-3'"),
        ("x (µm),n\ncm^-3", r"no unit, though line 2 has 'cm\^-3'"),
        ("x (µm),T (eV)\nmm,eV", "the unit 'or' is not known"),
        ("T (eV),B(T)", "is not known"),
        ("x (µm),T (°C)", "the unit '°C' is not known.*Convert it to K"),
        ("x (µm),T (C)", "coulombs or degrees Celsius"),
        ("x (µm),phi (kT/e)", "kilotesla or a thermal energy"),
        ("x (µm),P (dB)", "the unit 'dB' is not known"),
        ("x (µm),n (a.u.)", "is not known"),
        ("x (µm),area (cm^2)", "too large for a cross-section"),
    ],
)
def test_no_unit_is_lost_or_guessed(saved, header, message):
    path = saved(f"{header}\n{CLEAN[4:]}")
    with pytest.raises(CaseError, match=f"^tables.n.units: .*{message}.*set this key"):
        read(path, LABORATORY, coordinates=1)
    assert read(path, LABORATORY, coordinates=1, units=["µm", "1"])[:2] == (X, N)


@pytest.mark.parametrize(
    "header", ["x (um), T (eV)", "Shot 5\nx [um]\tT [eV]", "x T\num eV", "x / um  T / eV"]
)
def test_a_header_from_savetxt(tmp_path, header):
    np.savetxt(tmp_path / "n", np.transpose([X, N]), header=header)
    assert read(tmp_path / "n", LABORATORY) == (X, N, ("um", "eV"))


def decorated(choose, is_spoilt):
    """The table in µm and eV, in a form drawn at random. Spoiling it damages one row."""
    separator = choose([",", ", ", ";", "\t", " ", "   ", " | "])
    rows = [
        [choose(["{:g}", "{:.6e}", "{:.5f}"]).format(one) for one in row] for row in zip(X, N, strict=True)
    ]
    if "," not in separator and choose([True, False]):
        rows = [[cell.replace(".", ",") for cell in row] for row in rows]
    if is_spoilt:
        row, column = choose(rows), choose([0, 1])
        row[column] = choose(["", "NaN", "####", "#N/A", "?", "-", "1.2.3", "ca.5", "n/a", f"{row[column]}*"])
    lines = [separator.join(row) + choose(["", "", "", f"{separator}fine", "  # checked"]) for row in rows]
    for _ in range(choose([0, 0, 1, 3])):
        lines.insert(choose(range(len(lines))), choose(["", "  ", "# a remark", "# 3 7"]))

    names = choose([("x", "T"), ("position", "electron temperature"), ("x", "T(x)")])
    form = choose(["{} ({})", "{} [{}]", "{} / {}", "{}/{}", "{} in {}", "{}_{}", "below", "({}) below"])
    if form.endswith("below"):
        header = [names, [form.removesuffix("below").strip().format(unit) or unit for unit in ("µm", "eV")]]
    else:
        header = [[form.format(*pair) for pair in zip(names, ("µm", "eV"), strict=True)]]
    mark, between = choose(["", "", "# "]), choose([separator] * 4 + [", ", "  ", "\t"])
    above = choose(
        [[], ["Shot 1234"], ["Thomson scattering", ""], ["# made on 3 May 2024"], ["Date,2024-05-03"]]
    )
    above += [mark + between.join(row) for row in header] + choose([[], [], ["-----"], ["# shot A"], [""]])
    footer = choose([[], [""], ["", "Measured in 2024"], ["# end"]])
    return (
        choose(["\n", "\r\n"])
        .join(above + lines + footer)
        .encode(choose(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )


@pytest.mark.parametrize("is_spoilt", [False, True])
def test_a_table_decorated_at_random_is_read_whole_or_refused(saved, is_spoilt):
    were_read, trials = 0, 150
    for seed in range(trials):
        content = decorated(random.Random(seed).choice, is_spoilt)
        try:
            found = read(saved(content), LABORATORY)
        except CaseError as error:
            assert re.search(r"lines? \d|column \d", str(error)), content
        else:
            assert not is_spoilt and found == (X, N, ("µm", "eV")), content
            were_read += 1
    assert is_spoilt or were_read > trials / 2  # refusing them all would be safe, and of no use


def test_columns_are_chosen_by_name_or_number(saved):
    path = saved("T (eV);x;dn/dx\n7;0;1\n8;1;3\n")
    assert read(path, coordinates="x", variable="T") == ([0, 1], [7, 8], ("", "eV"))
    assert read(path, coordinates=2, variable=3) == read(path, coordinates="X", variable="dn/dx")
    with pytest.raises(CaseError, match="no columns called 'Te', among 'T', 'x', 'dn/dx'"):
        read(path, variable="Te")


def test_check_shows_the_rows_columns_and_units(saved):
    case = using(saved("Shot 5\nx (µm),flag,n (cm^-3)\n0,ok,0\n10,ok,4e19\n"), overrides=LABORATORY)
    assert [text for _, text in input_lines(case)] == [
        f"2 rows in lines 3 to 4, from {case.tables['n'].file}",
        "column 1 'x': 2 points from 0 to 10 in µm, or 0 to 5.951 in the units of the code",
        "column 3 'n': values from 0 to 4e+19 in cm^-3, or 0 to 4 in the units of the code",
    ]


def test_a_spreadsheet(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.dat"
    for row in [["Shot 1234"], [], [None, "x\n(µm)", "T (eV)"], *zip([None] * 5, X, N, strict=True)]:
        book.active.append(row)
    book.create_sheet("notes").append(["Aligned at noon"])
    book.save(path)
    assert read(path, LABORATORY) == (X, N, ("µm", "eV"))
    book["notes"].append([1, 2])
    book.save(path)
    assert read(path, sheet="Sheet")[:2] == (X, N)
    with pytest.raises(
        CaseError, match=r"the sheets 'Sheet', 'notes' hold data. Choose with the key `sheet`"
    ):
        read(path)
    with pytest.raises(CaseError, match=r"no sheet 'note'. Did you mean notes"):
        read(path, sheet="note")
    book.active.append([None, "=B8+1", "=C8"])  # never worked out, so the file holds no values for them
    book.save(path)
    with pytest.raises(CaseError, match="line 9 has '=B8"):
        read(path, sheet="Sheet")


@pytest.mark.parametrize("attribute", ["units", "unit", "Units"])
@pytest.mark.parametrize("stored_as", [str, np.bytes_, lambda text: np.array([text], "S")])
def test_units_in_hdf5(tmp_path, attribute, stored_as):
    with h5py.File(tmp_path / "n", "w") as file:
        for name, numbers, unit in [("x", X, "um"), ("n", N, "eV")]:
            file.create_dataset(name, data=numbers).attrs[attribute] = stored_as(unit)
    assert read(tmp_path / "n", LABORATORY, coordinates="x") == (X, N, ("um", "eV"))


def netcdf(path, values, dtype, **attributes):
    with netcdf_file(path, "w") as file:
        file.createDimension("x", 3)
        x, n = file.createVariable("x", "f8", ["x"]), file.createVariable("n", dtype, ["x"])
        x[:], x.units, n[:] = [0, 1, 2], "um", values
        for name, value in attributes.items():
            setattr(n, name, value)
    return path


@pytest.mark.parametrize(
    ("missing", "dtype", "attributes"),
    [
        (-32767, "i2", {}),
        (-2147483647, "i4", {"scale_factor": 0.5}),
        (9.969209968386869e36, "f4", {}),
        (9.969209968386869e36, "f8", {"scale_factor": 0.5, "add_offset": 1.0}),
        (-999, "i2", {"_FillValue": np.int16(-999), "scale_factor": 0.5}),
        (-999, "f8", {"missing_value": -999.0}),
        (101, "i2", {"valid_range": np.array([0, 100], "i2"), "scale_factor": 0.5}),
        (101, "i2", {"valid_range": np.array([0.0, 50]), "scale_factor": 0.5}),
        (-1, "f8", {"valid_min": 0.0}),
        (101, "f8", {"valid_max": 100.0}),
    ],
)
def test_a_value_that_netcdf_marks_as_missing_is_a_gap(tmp_path, missing, dtype, attributes):
    with pytest.raises(CaseError, match="n has a gap at x = 1"):
        read(netcdf(tmp_path / "n", [2, missing, 100], dtype, **attributes))
    expected = np.array([2, 4, 100]) * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    assert read(netcdf(tmp_path / "n", [2, 4, 100], dtype, **attributes))[1] == expected.tolist()


def test_a_unit_in_another_attribute_is_not_lost(tmp_path):
    with pytest.raises(CaseError, match="no unit, though its attribute long_name"):
        read(netcdf(tmp_path / "n", [1, 2, 3], "f8", long_name="temperature [eV]"), LABORATORY)


def test_axes_are_matched_by_name(tmp_path):
    nodes, path = np.array([0.0, 20]), tmp_path / "map.nc"

    def save(*dims):
        plane = xarray.DataArray(nodes[:, None] + 3 * nodes, {"x": nodes, "y": nodes}, ("x", "y"), "n")
        plane.transpose(*dims).to_netcdf(path, engine="scipy")

    def at_10_and_1(f, **keys):
        return plasma([4, 4], [4, 4], f, tables={"n": {"file": path, **keys}}).species["e"].f(x=10, y=1)

    save("y", "x")
    for f in ("n(x, y)", "n(y, x)", "n(x, 1)", "n(2*x - 10, y)"):
        assert at_10_and_1(f) == pytest.approx(13)
    assert at_10_and_1("n(x, y)", coordinates=["y", "x"]) == pytest.approx(31)
    for dims, f in [("yx", "n(10, 1)"), ("yx", "n(x + y, x - y)"), ("xy", "n(y, x)")]:
        save(*dims)
        with pytest.raises(CaseError, match="not clear which argument belongs to which"):
            at_10_and_1(f)
