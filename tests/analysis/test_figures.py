"""Figures as a user asks for them: from any kind of run, in laboratory units, legible, and as films."""

import io
import shutil
import subprocess
import sys
from math import pi

import numpy as np
import pytest
from click.testing import CliRunner
from legibility import faults_of
from PIL import Image, ImageSequence
from scipy.constants import c, e, epsilon_0, m_e

import rvm_hpc
from rvm_hpc import CaseError, RunError, plot
from rvm_hpc.analysis.plots.layout import add_legend
from rvm_hpc.analysis.plots.sheet import panels
from rvm_hpc.case.prefixes import in_laboratory_units
from rvm_hpc.case.units import Reference
from rvm_hpc.cli.main import group

DENSITY, SPEED = 1e19, np.sqrt(100 * e / m_e)  # in SI
PLASMA_FREQUENCY = np.sqrt(DENSITY * e**2 / (epsilon_0 * m_e))
PICOSECONDS, MICRONS = 1e12 / PLASMA_FREQUENCY, 1e6 * SPEED / PLASMA_FREQUENCY  # in the units of the code
LANDAU = 1.41566 - 0.15336j  # at k = 0.5
WAVE = {
    "units": {"density": "1e13 cm^-3", "velocity": "100 eV"},
    "physics": {"c": "inf"},
    "space": {"length": 4 * pi, "points": 8},
    "species": {"e": {"charge": -1, "p_max": 6, "points": 64, "f": "gauss(px, 1) * (1 + 1e-3*cos(x/2))"}},
    "time": {"step": 0.1, "end": 30},
    "output": {"snapshot_every": 10},
}


@pytest.fixture(scope="module")
def wave(tmp_path_factory):
    return rvm_hpc.run(WAVE, tmp_path_factory.mktemp("wave"))


def command(*arguments):
    return CliRunner().invoke(group, list(map(str, arguments)), catch_exceptions=False).stdout


def colours_of(panel):
    return np.asarray(panel.collections[0].get_array()).ravel()


def test_every_kind_of_run_gives_the_same_figures(wave):
    live = rvm_hpc.Simulation(WAVE)
    live.step(300)
    history = rvm_hpc.open_history(wave)
    for run in (live, wave, wave.directory, history, rvm_hpc.open_history(wave, si=True)):
        (line,) = plot.field(run, "Ex", time="56 ps").axes[0].lines
        volts = m_e * SPEED * PLASMA_FREQUENCY / e
        assert line.get_ydata() == pytest.approx(history["Ex"][100].values * volts, abs=1e-6)
        assert colours_of(plot.change(run).axes[0]) == pytest.approx(colours_of(plot.change(wave).axes[0]))


def test_a_plain_time_is_in_the_units_of_the_history(wave):
    in_si = rvm_hpc.open_history(wave, si=True)
    for run, time in ((wave, 10), (wave, "10"), (in_si, 56e-12), (in_si, in_si["time"][100])):
        assert plot.profiles(run, time).axes[0].get_title() == f"$t$ = {10 * PICOSECONDS:.4g} ps"
        assert plot.phase_space(run, time=time).texts[0].get_text().endswith(f"{10 * PICOSECONDS:.4g} ps")
    assert plot.profiles(in_si, "56 ps", units="code").axes[0].get_title() == "$t$ = 10"


def test_a_figure_shows_itself_once_in_ipython(wave):
    formatters = pytest.importorskip("IPython.core.formatters")
    shown, _ = formatters.DisplayFormatter().format(plot.work(wave))
    assert set(shown) == {"text/plain", "image/png"}
    assert Image.open(io.BytesIO(shown["image/png"])).width > 500


def test_the_legend_gives_the_fit_in_laboratory_units(wave):
    modes = plot.overview(wave).axes[2]
    theory = modes.lines[-1]
    frequency, rate = LANDAU.real * PLASMA_FREQUENCY / 1e9, -LANDAU.imag * PLASMA_FREQUENCY / 1e9
    assert theory.get_label() == f"theory: ω = {frequency:.4g} rad/ns, rate −{rate:.4g} /ns"
    assert np.diff(np.log(theory.get_ydata())) / np.diff(theory.get_xdata()) == pytest.approx(
        -rate / 1e3, 1e-4
    )


def test_f_in_laboratory_units_adds_up_to_the_density(wave):
    figure = plot.phase_space(wave, time=0)
    panel, bar = figure.axes[0], figure.axes[2]
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("$x$ (µm)", "$p_{x}/m$ (km/s)")
    assert bar.get_ylabel().endswith("(10⁸ cm⁻³/(km/s))")
    assert np.ptp(panel.get_xlim()) == pytest.approx(4 * pi * MICRONS)
    assert 1e8 * colours_of(panel).mean() * np.ptp(panel.get_ylim()) == pytest.approx(DENSITY / 1e6, rel=1e-6)


def test_a_relativistic_momentum_is_in_mc(tmp_path):
    hot = rvm_hpc.run(rvm_hpc.load_case(WAVE, {"units.velocity": "10 keV", "time.end": 0}), tmp_path)
    panel = plot.phase_space(hot, limits={"px": ("-0.25 mc", None)}).axes[0]
    assert panel.get_ylabel() == "$p_{x}$ (mc)"
    assert panel.get_ylim() == pytest.approx((-0.25, 6 * 10 * SPEED / c), rel=0.02)


def test_runs_of_different_reference_plasmas_share_one_axis(wave, tmp_path):
    denser = rvm_hpc.run(rvm_hpc.load_case(WAVE, {"units.density": "4e13 cm^-3"}), tmp_path)
    ends = {line.get_label(): line.get_xdata()[-1] for line in plot.compare([wave, denser]).axes[0].lines}
    expected = {
        "units.density = 1e13 cm^-3": 30 * PICOSECONDS,
        "units.density = 4e13 cm^-3": 15 * PICOSECONDS,
    }
    assert ends == pytest.approx(expected)


@pytest.mark.parametrize(
    ("given", "kind", "expected"),
    [
        ("9.513e13 fs", "time", "95.13 ms"),
        ("1000 fs", "time", "1 ps"),
        ("25000 m", "length", "25 km"),
        ("5e-9 T", "magnetic field", "5 nT"),
        ("3e12 V/m", "electric field", "3 TV/m"),
        ("2500 eV", "temperature", "2.5 keV"),
        ("-2e6 /s", "rate", "-2 /µs"),
        ("0.5 c", "speed", "0.5 c"),
        ("0 s", "time", "0 ps"),
    ],
)
def test_prefixes_suit_the_value(given, kind, expected):
    reference = Reference(DENSITY, SPEED)
    assert in_laboratory_units(reference, reference.to_code(given, kind), kind) == expected


def test_commands_take_a_time_with_its_unit(wave, tmp_path):
    window = ("--field", "Ex", "--from", "56 ps", "--to", "0.14 ns", "--near", "40 GHz")
    report = command("fit", wave.directory, *window)
    assert "t = 10 to 24.9" in report and "frequency 252." in report and "rad/ns" in report
    table = command("export", wave.directory, "electric_energy", "--time", "56 ps", "-o", tmp_path)
    assert np.loadtxt(table.strip(), delimiter=",", skiprows=1)[0] == pytest.approx(10)
    options = ("--only", "phase-space", "--time", "56 ps", "--log", "--limits", "px=0,", "--style", "print")
    picture = command("plot", wave.directory, *options, "--format", "svg", "-o", tmp_path)
    text = (tmp_path / picture.strip()).read_text()
    assert "56.05 ps" in text and f'width="{8.5 / 2.54 * 72:.2f}' in text


def test_a_logarithmic_scale_and_limits(wave):
    whole = plot.phase_space(wave, time=0, log=True, units="code").axes[0].collections[0]
    assert whole.norm(whole.norm.vmax / 1e3) == pytest.approx(0.5) and whole.get_array().min() > 0
    tail = plot.phase_space(wave, time=0, limits={"px": (3, 5), "x": (None, "100 µm")}, units="code").axes[0]
    assert tail.get_ylim() == (3, 5) and tail.get_xlim()[1] == pytest.approx(100 / MICRONS)
    assert 0.5 < tail.collections[0].norm.vmax / (np.exp(-4.5) / np.sqrt(2 * pi)) < 1.01  # what is in view
    line = plot.phase_space(wave, view="px", log=True, limits={"f": (1e-5, 1)}, units="code").axes[0]
    assert (line.get_yscale(), line.get_ylim()) == ("log", (1e-5, 1))


@pytest.mark.parametrize(
    ("f", "count"),
    [
        ("gauss(px, 1) * (1 + 0.1*cos(x/2))", 2),
        ("gauss(px, 1) * (1 + 0.8*cos(x/2))", 1),
        ("gauss(px - 2*cos(x/2), 1)", 1),  # its density is uniform, but its mean is two beams
    ],
)
def test_the_mean_is_taken_away_only_from_a_nearly_uniform_plasma(f, count):
    live = rvm_hpc.Simulation(rvm_hpc.load_case(WAVE, {"species.e.f": f}))
    assert len(plot.phase_space(live).axes) == 2 * count  # each has its colour bar


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        (lambda run: plot.overview(), "Call it as overview"),
        (lambda run: plot.overview(rvm_hpc.load_case(WAVE)), "a Simulation"),
        (lambda run: plot.overview(run, feild="Ex"), "Did you mean field"),
        (lambda run: plot.overview(run, mode=1.5), "whole number"),
        (lambda run: plot.field(run, 3), "Give text"),
        (lambda run: plot.field(run, time=[1, 2]), "Give a number"),
        (lambda run: plot.field(run, time="2 µm"), "should be a time"),
        (lambda run: plot.field(run, time="soon"), "not a number and a unit"),
        (lambda run: plot.work(run, style="nature"), "screen, print, print-wide"),
        (lambda run: plot.work(run, units="SI"), "laboratory, code"),
        (lambda run: plot.compare(run), "a list"),
        (lambda run: plot.compare({"one": 1}), "a Simulation"),
        (lambda run: plot.phase_space(run, limits=(0, 1)), "a dictionary"),
        (lambda run: plot.phase_space(run, limits={"px": 2}), "a lower and an upper"),
        (lambda run: plot.phase_space(run, limits={"v": (0, 1)}), "has x, px, f"),
        (lambda run: plot.phase_space(run, limits={"px": (2, -2)}), "lower limit first"),
        (lambda run: plot.phase_space(run, log=True, limits={"f": (0, 1)}), "above 0"),
        (lambda run: plot.animate(run, "f.txt"), r"\.gif, \.mp4"),
        (lambda run: plot.animate(run, run.directory), "is a directory"),
        (lambda run: plot.overview(run, species="ions"), "no species 'ions'"),
        (lambda run: plot.overview(rvm_hpc.open_history(run)[["Ex"]]), "whole history"),
        (lambda run: plot.work(rvm_hpc.open_history(run).sel(species="e")), "no axis species"),
        (lambda run: plot.animate(run, "f.gif", fps=0), "frames a second"),
        (lambda run: plot.save_all(run, only="pie"), "Choose from overview"),
        (lambda run: rvm_hpc.fit_mode(run, "Ex", start="1 T"), "should be a time"),
    ],
)
def test_a_wrong_argument_is_told_what_is_wanted(wave, call, wanted):
    with pytest.raises(CaseError, match=wanted):
        call(wave)


def crowded_panel():
    figure, (panel, _) = panels(2)
    x = np.linspace(0, 1, 400)
    panel.plot(x, np.sin(90 * x), label="a wave that fills the panel")
    panel.set_ylabel("a label that is a good deal longer than the side of its panel is, in any font")
    panel.set_xticks(x[::16], [f"{one:.3f}" for one in x[::16]])
    add_legend(panel)
    return figure, panel


def test_the_layout_cures_what_matplotlib_leaves():
    figure, _ = crowded_panel()
    figure.set_layout_engine("constrained")
    assert all(any(kind in fault for fault in faults_of(figure)) for kind in ("covers", "meets", "cut off"))
    assert not faults_of(crowded_panel()[0])


def test_a_legend_moves_when_new_limits_bring_data_under_it():
    figure, panel = crowded_panel()
    panel.set_ylim(-1, 5)
    assert not faults_of(figure) and panel.bbox.contains(*panel.get_legend().get_window_extent().p0)
    panel.set_ylim(-1, 1)
    assert not faults_of(figure) and panel.get_legend().get_window_extent().y1 < panel.bbox.y0


@pytest.mark.parametrize(("style", "centimetres"), [("print", 8.5), ("print-wide", 17)])
def test_a_figure_for_print_has_a_columns_width_and_type_that_can_be_read(wave, style, centimetres):
    figure, document = plot.overview(wave, style=style), io.BytesIO()
    assert not faults_of(figure) and figure.get_figwidth() * 2.54 == pytest.approx(centimetres)
    for panel in figure.axes:
        texts = (panel.title, panel.xaxis.label, *panel.get_xticklabels(), *panel.get_legend().texts)
        assert {text.get_fontsize() for text in texts} == {7, 8}
    figure.savefig(document, format="pdf")
    assert b"/Type3" not in document.getvalue() and b"/FontFile2" in document.getvalue()


@pytest.mark.long
@pytest.mark.parametrize("style", ["screen", "print"])
@pytest.mark.parametrize("example", ["sheath", "laser-slab"])
def test_every_figure_of_an_example_is_legible(example, style, tmp_path, monkeypatch):
    def look_at(figure, path):
        assert not faults_of(figure), path.name
        return path

    monkeypatch.setattr("rvm_hpc.analysis.plots.everything.save", look_at)
    output = {"output.snapshot_every": 100, "output.probes": [1, 5], "output.energy_spectrum": True}
    result = rvm_hpc.run(rvm_hpc.load_case(example, output), tmp_path)
    assert len(plot.save_all(result, style=style)) > 10


@pytest.mark.parametrize(("ending", "format"), [("gif", "GIF"), ("apng", "PNG")])
def test_an_animation_has_the_format_of_its_name_and_its_frame_rate(wave, tmp_path, ending, format):
    with Image.open(plot.animate(wave, tmp_path / f"f.{ending}", view="x", fps=30)) as film:
        durations = [frame.info["duration"] for frame in ImageSequence.Iterator(film)]
        assert (film.format, len(durations)) == (format, 4)
        assert sum(durations) == pytest.approx(4000 / 30, abs=5)


@pytest.mark.parametrize(
    ("ending", "codec"), [("mp4", "h264"), pytest.param("webm", "vp9", marks=pytest.mark.long)]
)
def test_video_plays_in_ffmpeg_and_shows_the_figure(wave, tmp_path, ending, codec):
    ffmpeg = shutil.which("ffmpeg") or pytest.importorskip("imageio_ffmpeg").get_ffmpeg_exe()
    limits = {"px": (0, None), "f": (0, 2)}
    film = plot.animate(wave, tmp_path / f"f.{ending}", fps=5, limits=limits)
    played = subprocess.run(
        [ffmpeg, "-i", film, tmp_path / "%d.png"], capture_output=True, text=True, check=True
    )
    assert f"Video: {codec}" in played.stderr and "Duration: 00:00:00.80" in played.stderr
    assert len(list(tmp_path.glob("*.png"))) == 4
    first, last = (np.asarray(Image.open(tmp_path / f"{frame}.png"), float) for frame in (1, 4))
    assert first.std() > 20 and np.abs(first - last).mean() > 0.5


def test_a_missing_encoder_is_named(wave, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setitem(sys.modules, "imageio_ffmpeg", None)
    with pytest.raises(RunError, match="needs the program ffmpeg"):
        plot.animate(wave, tmp_path / "f.mp4")
    assert not list(tmp_path.iterdir())
