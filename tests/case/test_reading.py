"""Case files as people really save them, and the command that prints the examples."""

import re

import pytest
from click.testing import CliRunner

from rvm_hpc import CaseError, examples, load_case
from rvm_hpc.cli.examples import command

TITLE = "Cisaillement à l'étude"
TEXT = re.sub(r'title = ".*"', f'title = "{TITLE}"', examples.text("shear"))
EXPECTED = load_case("shear", {"title": TITLE})


def load(tmp_path, content):
    path = tmp_path / "my case.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_case(path)


def replaced(old, new):
    assert old in TEXT
    return TEXT.replace(old, new)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    case = load(tmp_path, TEXT.replace("\n", newline).encode(encoding, "replace"))
    assert case == EXPECTED and case.name == "my case"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("points = [8]", "points = 8.0"),
        ("\nc = 100", '\nC\u00a0=\u00a0"1e2"'),
        ("\nBz =", "\nbz ="),
        ("[physics]", "[Physics]"),
        ("p_max =", "P-Max ="),
        ("relativistic = false", 'relativistic = "False"'),
        ('["2*pi/k"]', '"""2 ×\n  π / k"""'),
        ("charge = -1", 'charge = "−1"'),
        ("[time]", '[scheme]\nmethod = "CORRECTED"\nstreaming = "Spectral"\n[time]'),
    ],
)
def test_other_spellings(tmp_path, old, new):
    assert load(tmp_path, replaced(old, new)) == EXPECTED


def test_a_choice_may_have_capitals_and_spaces():
    assert load_case(EXPECTED, {"scheme.maxwell": "Radau 3"}).scheme.maxwell == "radau3"


@pytest.mark.parametrize("title", ["é", "µ²", "等离子体", "coding: cp1252 é"])
def test_a_little_utf8_is_not_taken_for_another_encoding(tmp_path, title):
    text = replaced(TITLE, "TITLE").encode("ascii", "ignore").replace(b"TITLE", title.encode())
    assert load(tmp_path, text).title == title


def test_a_long_chinese_title(tmp_path):
    title = "柄盎扛纷" * 9
    text = re.sub(r'title = ".*"', f'title = "{title}"', examples.text("hot-weibel"))
    assert load(tmp_path, text).title == title


BANNERS = {
    "boxes": "╔" + "═" * 600 + "╗",
    "blocks": "█▓▒░" * 150,
    "greek": "αβΓδΕωΩπ" * 80,
    "accents": "éÈàÜñÅ" * 100,
    "symbols": "±×÷§¶°µ²" * 80,
}


@pytest.mark.parametrize("banner", BANNERS)
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(
    "padding", ["", " "], ids=["one length", "the next"]
)  # only an even one can be UTF-16
def test_banners_change_neither_the_case_nor_its_title(tmp_path, banner, encoding, padding):
    text = f"# {BANNERS[banner]}{padding}\n" * 5 + TEXT
    assert load(tmp_path, text.encode(encoding, "ignore")) == EXPECTED


def test_a_case_pasted_with_its_markdown_fence(tmp_path):
    assert load(tmp_path, f"```toml\n{TEXT}```\n") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "cure"),
    [
        ("step = 0.1", "step = 0,1", "decimals with a point"),
        ("step = 0.1", "step = .1", "digit on each side"),
        ("step = 0.1", "step = 1/10", "formulas go in quotes"),
        ("step = 0.1", "step = “0.1”", "curly quotes"),
        ("step = 0.1", 'step = "0.1 *\n1"', "several lines"),
        ("charge = -1", "charge = −1", "minus sign"),
        ("relativistic = false", "relativistic = False", "lower case"),
        ("eps = 1e-4", "ε = 1e-4", "outside ASCII"),
        ("[time]", "[physics]", "once"),
    ],
)
def test_invalid_toml_names_the_line_and_the_cure(tmp_path, old, new, cure):
    line = TEXT[: TEXT.index(old)].count("\n") + 1
    with pytest.raises(CaseError, match=rf"(?s)my case\.toml, line {line}, .*{cure}"):
        load(tmp_path, replaced(old, new))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"#" * 2**20 + b"\n", "limit of 1 MiB"),
        (b"\x89HDF\r\n\x1a\n\0\0\0", "not a text file"),
        (b"a = " + b"[" * 5000, "not valid TOML"),
        (b"", "physics.c: missing"),
    ],
    ids=["huge", "binary", "deep", "empty"],
)
def test_files_that_are_no_case(tmp_path, content, words):
    with pytest.raises(CaseError, match=words):
        load(tmp_path, content)


def test_finding_a_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "weibel").mkdir()
    (tmp_path / "landau").write_text(TEXT, encoding="utf-8")
    (tmp_path / "beams.toml").touch()
    assert load_case("Weibel").name == load_case("weibel").name == "weibel"
    assert load_case("landau") == EXPECTED
    for source, words in [("wiebel", "mean weibel"), ("beam.toml", "mean beams.toml"), (".", "directory")]:
        with pytest.raises(CaseError, match=words):
            load_case(source)


def test_the_examples_command():
    listing = CliRunner().invoke(command).output.splitlines()
    assert [line.split()[0] for line in listing] == examples.names()
    assert any(load_case("shear").title in line for line in listing)
    assert CliRunner().invoke(command, ["Shear"]).stdout_bytes == examples.text("shear").encode()
    with pytest.raises(CaseError, match="Did you mean shear"):
        CliRunner().invoke(command, ["sheer"], catch_exceptions=False)
