"""Cases in laboratory units, against values worked out by hand."""

import numpy as np
import pytest
from plasmas import advance, all_fields
from scipy.constants import c, e, epsilon_0, k, m_e, m_p, torr

from rvm_hpc import CaseError, load_case
from rvm_hpc.numerics.lasers import beams

N0 = 1e26
WP = np.sqrt(N0 * e**2 / (epsilon_0 * m_e))
U = np.sqrt(100 * e / m_e)
LABORATORY = {
    "units": {"density": "1e20 cm^-3", "velocity": "100 eV"},
    "parameters": {"T": "0.2 keV", "n": "5e19 cm^-3", "k": "1 /µm"},
    "space": {"length": "2*pi/k", "points": 64},
    "species": {
        "e": {
            "charge": "-1 e",
            "p_max": ["3e7 m/s", "0.1 c"],
            "points": [16, 16],
            "f": "n*juttner(T)*(1 + 0.1*cos(k*x))",
        },
        "p": {"charge": 1, "mass": "1 m_p", "p_max": ["500 km/s"] * 2, "points": [8, 8], "f": "n*juttner(T)"},
    },
    "fields": {"Bz": "500 T"},
    "external": {"Ex": "1 GV/m"},
    "laser": {"pump": {"wavelength": "800 nm", "intensity": "1e15 W/cm^2", "position": "1 um"}},
    "absorber": {"rate": "1e13 /s"},
    "time": {"step": "0.05 fs", "end": "1 fs"},
}


def test_a_case_in_laboratory_units_runs_as_the_same_case_converted_by_hand():
    length, field = U / WP, m_e * U * WP / e
    by_hand = load_case(
        LABORATORY,
        {
            "units": None,
            "physics.c": c / U,
            "parameters": {"T": 2, "n": 0.5, "k": 1e6 * length},
            "species.e.charge": -1,
            "species.e.p_max": [3e7 / U, 0.1 * c / U],
            "species.p.mass": m_p / m_e,
            "species.p.p_max": [5e5 / U] * 2,
            "fields.Bz": 500 * e / (m_e * WP),
            "external.Ex": 1e9 / field,
            "laser.pump": {
                "wavelength": 800e-9 / length,
                "intensity": 1e19 / (m_e * N0 * U**3),
                "position": 1e-6 / length,
            },
            "absorber.rate": 1e13 / WP,
            "time": {"step": 0.05e-15 * WP, "end": 1e-15 * WP},
        },
    )
    ours, theirs = (all_fields(advance(case, case.time.end)) for case in (load_case(LABORATORY), by_hand))
    # The two libraries may hold different years' values of the constants.
    assert (np.abs(ours - theirs).max(axis=1) < 1e-7 * np.abs(theirs).max(axis=1)).all()


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        (1e-6 * WP / U, ["1 µm", "1 μm", "1um", "1 micron", "1000 nm", "1e-4 cm", "10000 Å", " 1.e-6  m "]),
        (
            1,
            [
                "1e20 cm^-3",
                "1e20 cm-3",
                "1e20 cm⁻³",
                "1e20/cm^3",
                "1e20 1/cm3",
                "1e20 /cc",
                "10^20 cm**-3",
                "1×10²⁶ m⁻³",
            ],
        ),
        (1e20 / (m_e * N0 * U**3), ["1e16 W/cm^2", "1e16 W/cm²", "1e16 W/cm2", "1e16 W cm-2", "10 PW/cm^2"]),
        (20, ["2 keV", "2 kev", "2KeV", "2000 eV", f"{2000 * e / k} K", f"{2000 * e} J"]),
        (5 * e / (m_e * WP), ["5 T", "50 kG", "50000 gauss", "0.05 MG", "5000 mT"]),
        (5e-10 * e / (m_e * WP), ["5 µG", "5 uG", "0.5 nT"]),
        (3e7 / U, ["3e7 m/s", "3e7 m s^-1", "3e4 km s-1", "3e9 cm/sec", "3e7 metres per second"]),
        (1e3 / WP, ["1e3 /s", "1e3 s^-1", "1 /ms"]),
        (np.pi / 6, ["30 deg", "30°", f"{np.pi / 6} rad"]),
        (m_p / m_e, ["1 m_p", "1836.152673 m_e", "1.007276467 amu", "938.272089 MeV/c^2"]),
        (torr / (N0 * 100 * e), ["1 Torr", "1000 mTorr", "1e3 mtorr", f"{torr} Pa", f"{torr / 100} mbar"]),
        (1e-20 * N0 * U / WP, ["1e-16 cm^2", "1e-20 m²", "1 Å^2", "1e8 barn"]),
        (1e22 / (N0 * U), ["1e18 cm^-2 s^-1", "1e18 /cm2/s", "1e22 /(m^2 s)", "1e22 m^{-2} s^{-1}"]),
        (1e26 / (N0 * WP), ["1e20 cm^-3 s^-1", "1e20 /cc/s", "1e26 m⁻³·s⁻¹"]),
        (1e-14 * N0 / WP, ["1e-8 cm^3/s"]),
        (-100 * e / (m_e * U**2), ["-100 V", "−0.1 kV"]),
    ],
)
def test_a_unit_is_read_however_people_spell_it(expected, spellings):
    found = load_case(LABORATORY, {f"parameters.q{i}x": text for i, text in enumerate(spellings)}).parameters
    assert [found[f"q{i}x"] for i in range(len(spellings))] == pytest.approx(
        [expected] * len(spellings), rel=1e-8, abs=0
    )


def test_a_laser_at_800_nm_has_the_textbook_values():
    def beam(changes):
        in_vacuum = {"parameters.n": 0, "laser.pump.intensity": "1e18 W/cm²"}
        case = load_case(LABORATORY, in_vacuum | changes)
        return beams(case)[0]

    linear = beam({})
    assert linear.frequency * WP == pytest.approx(2.355e15, rel=3e-4)
    assert linear.frequency**2 * N0 == pytest.approx(1.742e27, rel=3e-4)
    assert linear.a0 == pytest.approx(0.684, abs=5e-4)
    in_3v = {f"species.{name}.{key}": [8] * 3 for name in "ep" for key in ("points", "p_max")}
    circular = beam(in_3v | {"laser.pump.polarisation": "left"})
    assert circular.a0 == pytest.approx(0.484, abs=5e-4)
    assert circular.intensity == pytest.approx(linear.intensity)
    for frequency in ("374.7406 THz", "2.354565e15 rad/s", "2.354565 /fs"):
        assert beam({"laser.pump.frequency": frequency}).frequency == pytest.approx(
            linear.frequency, rel=1e-6
        )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time.step": "5 nm"}, r"^time.step: '5 nm' is a length, but this key needs a time"),
        ({"fields.Bz": "5 V/m"}, r"^fields.Bz: .* needs a magnetic field"),
        ({"space.points": "5 nm"}, r"^space.points: .* needs a plain number"),
        ({"laser.pump.intensity": "1e16 W"}, r"^laser.pump.intensity: .* needs an intensity"),
        ({"time.step": "5 jiffies"}, r"^time.step: .*not known"),
        ({"time.step": "0,05 fs"}, r"^time.step: .*decimals with a point"),
        ({"time.step": "1 s^9^9^9"}, r"^time.step: .*not known"),
        ({"parameters.v": "3e7 ms^-1"}, r"^parameters.v: .*Write m/s or /ms"),
        ({"parameters.v": "3e7 ms-1"}, r"^parameters.v: .*Write m/s or /ms"),
        ({"parameters.area": "4 µm^2"}, r"^parameters.area: .*too large for a cross-section"),
        ({"parameters.a": "4 m 3"}, r"^parameters.a: .*a product of powers"),
        ({"parameters.w": "3 THz"}, r"^parameters.w: .*2π apart"),
        ({"species.e.f": "juttner(2*keV)"}, r"^species.e.f: unknown name 'keV'"),
        ({"units.density": 1e20}, r"^units.density: .*not a number and a unit"),
        ({"units.density": "1e20 cm^-2"}, r"^units.density: .*not a density"),
        ({"units.velocity": "3 m"}, r"^units.velocity: .*a speed or a temperature"),
        ({"physics.c": 10}, r"^physics.c: with \[units\] it follows"),
        ({"units": None, "physics.c": 10}, r"time.step: .*needs a \[units\] table"),
    ],
    ids=str,
)
def test_a_wrong_unit_is_refused_with_the_key_and_what_it_needs(changes, message):
    with pytest.raises(CaseError, match=message):
        load_case(LABORATORY, changes)


@pytest.mark.parametrize(
    "unit", ["me", "mp", "mc", "nc", "de", "di", "au", "mi", "cs", "t", "u", "pc", "°C", "dB"]
)
def test_a_unit_that_could_be_misread_is_refused_by_name(unit):
    with pytest.raises(CaseError, match=f"^parameters.q: the unit '{unit}' is not known"):
        load_case(LABORATORY, {"parameters.q": f"5 {unit}"})


def test_a_saved_case_keeps_its_units_and_follows_new_ones(tmp_path):
    case = load_case(LABORATORY)
    (tmp_path / "case.toml").write_text(case.to_toml(), encoding="utf-8")
    assert load_case(tmp_path / "case.toml") == case
    changes = {"units.velocity": "c", "units.density": "1e21 cm^-3"}
    assert load_case(tmp_path / "case.toml", changes) == load_case(LABORATORY, changes)
    assert load_case(LABORATORY, changes).physics.c == 1
