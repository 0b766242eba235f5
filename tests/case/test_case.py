"""Loading a case: defaults, overrides, refusals, and the round trip through case.toml."""

import math
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rvm_hpc import CaseError, examples, load_case
from rvm_hpc.case import parse_setting

MINIMAL = {
    "physics": {"c": 3},
    "space": {"length": 4, "points": 8},
    "species": {"e": {"charge": -1, "p_max": 5, "points": 16, "f": "gauss(px, 1)"}},
    "time": {"step": 0.1, "end": 1},
}


def written(case):
    return tomllib.loads(case.to_toml())


def test_every_default_is_filled_in_and_written():
    flat = load_case(MINIMAL).flat()
    assert flat == {
        "title": "",
        "physics.c": 3.0,
        "physics.relativistic": True,
        "physics.mean_current": "remove",
        "physics.background": "uniform",
        "physics.momentum_axes": None,
        "space.length": [4.0],
        "space.points": [8],
        "species.e.charge": -1.0,
        "species.e.inflow": None,
        "species.e.boundary": None,
        "species.e.source": None,
        "species.e.relaxation": None,
        "species.e.loss": None,
        "species.e.acceleration": None,
        "output.average": None,
        "species.e.mass": 1.0,
        "species.e.p_max": [5.0],
        "species.e.p_min": [-5.0],
        "species.e.points": [16],
        "species.e.f": "gauss(px, 1)",
        "time.step": 0.1,
        "time.end": 1.0,
        "scheme.streaming": "spectral",
        "scheme.positive": False,
        "scheme.transverse": "kinetic",
        "scheme.precision": "double",
        "scheme.space_interpolation": 7,
        "scheme.method": "corrected",
        "scheme.order": 2,
        "scheme.maxwell": None,
        "scheme.theta": None,
        "scheme.substeps": 1,
        "scheme.interpolation": 7,
        "scheme.acceleration": "passes",
        "scheme.blocks": "by-work",
        "output.every": 0.1,
        "output.fields_every": 0.1,
        "output.fields_stride": [1],
        "output.pressure": False,
        "output.moments": [],
        "output.energy_spectrum": False,
        "output.wall_spectrum": False,
        "output.probes": [],
        "output.snapshot_every": None,
        "output.snapshot_views": [],
        "output.correlation": False,
        "checkpoint.every": None,
        "checkpoint.minutes": 30.0,
        "checkpoint.keep": 2,
    }
    document = written(load_case(MINIMAL))
    for key, value in flat.items():
        entry = document
        for part in key.split("."):
            entry = entry.get(part)
        assert entry == value


def test_steps_and_cadence():
    case = load_case(MINIMAL, {"time.end": 0.7})
    assert (case.time.steps, case.cadence(0.3), case.cadence(0.01)) == (7, 3, 1)


@pytest.mark.parametrize(
    ("setting", "parsed"),
    [
        ("physics.c=10", ("physics.c", 10)),
        ("physics.c = inf", ("physics.c", math.inf)),
        ("space.points=[32]", ("space.points", [32])),
        ("scheme.method=ap-vm", ("scheme.method", "ap-vm")),
        ("fields.Bz=noise(1, modes=2)", ("fields.Bz", "noise(1, modes=2)")),
        ("title=1.50", ("title", "1.50")),
        ("time.end=1\nstep=2", ("time.end", "1\nstep=2")),
    ],
)
def test_a_setting_is_read_as_toml_or_else_as_text(setting, parsed):
    assert parse_setting(setting) == parsed


def test_a_list_of_formulas_needs_no_quotes_in_a_setting():
    case = load_case("shear", dict([parse_setting("species.electrons.p_max=[2/k, maximum(3, 4)]")]))
    assert case.species["electrons"].p_max == (5, 4)
    assert load_case(written(case), {"parameters.k": 1}).species["electrons"].p_min == (-2, -4)


def test_a_setting_needs_a_value():
    with pytest.raises(CaseError, match="KEY=VALUE"):
        parse_setting("physics.c")


@pytest.fixture(params=["name", "case", "written"])
def shear(request):
    """The same case, in each form that an override may meet."""
    return {"name": "shear", "case": load_case("shear"), "written": written(load_case("shear"))}[
        request.param
    ]


def test_what_depends_on_an_override_follows_it(shear):
    changes = {"parameters.k": 0.5, "physics.c": 2, "time.step": 0.05, "scheme.order": 4}
    case = load_case(shear, {**changes, "species.electrons.p_max": [6, 8]})
    assert case.space.length == (4 * math.pi,)
    assert case.fields["Bz"](x=math.pi) == pytest.approx(1e-4 / 2)
    assert case.output.every == case.output.fields_every == 0.05
    assert (case.scheme.method, case.scheme.maxwell) == ("coupled", "radau5")
    assert case.species["electrons"].p_min == (-6, -8)


def test_a_new_method_drops_the_options_of_the_old(shear):
    theta = load_case(shear, {"scheme.maxwell": "theta", "scheme.theta": 0.6})
    explicit = load_case(written(theta), {"scheme.method": "h-split", "scheme.substeps": 7})
    assert (explicit.scheme.maxwell, explicit.scheme.theta) == (None, None)
    assert load_case(written(explicit), {"scheme.method": "corrected"}) == load_case(shear)
    assert load_case(written(theta), {"scheme.method": "corrected"}) == load_case(shear)
    coupled = load_case(shear, {"scheme.method": "coupled"})
    assert load_case(theta, {"scheme.maxwell": "radau3"}) == coupled


def test_values_that_the_user_chose_do_not_follow():
    chosen = written(load_case(MINIMAL, {"output.every": 0.1}))
    edited = written(load_case(MINIMAL))
    edited["output"]["every"] = 0.3
    assert load_case(chosen, {"time.step": 0.05}).output.every == 0.1
    assert load_case(edited, {"time.step": 0.05}).output.every == 0.3


def test_overrides_make_missing_tables_and_leave_their_source_alone():
    case = load_case(MINIMAL)
    ions = {"charge": 1, "p_max": np.array([1.0]), "points": (np.int64(8),), "f": 0}
    changes = {"external.ex": "t", "species.He 2.0+": ions, "species.He 2.0+.mass": 4, "parameters.a": 1}
    changed = load_case(case, changes)
    assert list(changed.species) == ["e", "He 2.0+"] and changed.species["He 2.0+"].mass == 4
    assert changed.external["Ex"](t=2.0) == 2
    assert load_case(changed, {"species.He 2.0+": None, "external": {}, "parameters.a": None}) == case
    assert load_case(case, {"title": ""}) == load_case(MINIMAL)


def test_c_and_the_parameters_may_use_each_other():
    case = load_case(MINIMAL, {"parameters": {"beta": 0.1, "T": "0.01*c^2"}, "physics.c": "1/beta"})
    assert (case.physics.c, case.parameters["T"]) == (10, 1)


def test_a_zero_field_is_no_field():
    assert load_case(MINIMAL, {"fields.Bx": 0, "fields.Ex": "0*pi", "external.Ez": 0.0}) == load_case(MINIMAL)


def test_a_written_callable_says_so():
    case = load_case("shear", {"external.Ey": lambda t: t})
    assert load_case(case, {"time.end": 1}).external["Ey"](t=3.0) == 3
    with pytest.raises(CaseError, match=r"external\.Ey: .*callable.*from Python"):
        load_case(written(case))
    assert load_case(written(case), {"external.Ey": lambda t: t}).flat() == case.flat()


IONS = {"charge": 1, "p_max": 1, "points": 8, "f": 1}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"physcs.c": 1}, "physcs: unknown key. Did you mean physics?"),
        ({"time.stpe": 1}, "time.stpe: unknown key. Did you mean step?"),
        ({"time.dt": 1}, "Did you mean time.step?"),
        ({"c": 1}, "Did you mean physics.c?"),
        ({"eps": 1}, "Did you mean parameters.eps?"),
        ({"parameters.esp": 1, "parameters.epss": 1}, "parameters.epss: the case has no such parameter"),
        ({"species.electron.mass": 2}, "Did you mean electrons?"),
        ({"physics.c.value": 1}, "Set physics.c as a whole"),
        ({"physics": 1}, "is not a table"),
        ({"physics.c": None}, "physics.c: missing"),
        ({"physics.c": 0}, "physics.c: 0.0 is out of range"),
        ({"physics.c": math.nan}, "physics.c: nan is NaN"),
        ({"physics.c": True}, "physics.c: True is not a number"),
        ({"physics.relativistic": "maybe"}, "physics.relativistic"),
        ({"parameters.gamma": 1}, "parameters.gamma: gamma already has a meaning"),
        ({"parameters.c": 1}, "parameters.c: c already has a meaning"),
        ({"parameters.k": "eps"}, "parameters.k: unknown name 'eps'"),
        ({"parameters.k": "1/0"}, "parameters.k: the value is infinite"),
        ({"space.points": 8.5}, "space.points: 8.5 is not a whole number"),
        ({"space.points": [0]}, "space.points: 0 is out of range"),
        ({"space.points": [8, 8]}, "space.length and space.points have 1 and 2 entries"),
        ({"space.length": [1] * 3, "space.points": [4] * 3}, "species.electrons.points: particles cannot"),
        ({"space.length": [1] * 4}, "space.length: there are 4 entries"),
        ({"species": {}}, "species: there are none"),
        ({"species.ions": IONS}, "species.ions.points: this species has 1 momentum dimensions"),
        ({"species.electrons.mass": 0}, "species.electrons.mass"),
        ({"species.electrons.p_min": [-7, 8]}, "along py the box runs from 8 to 7"),
        ({"species.electrons.p_max": 7}, "species.electrons.p_max and species.electrons.points"),
        ({"species.electrons.f": "pz"}, "cannot depend on pz"),
        ({"species.electrons.f": "juttner(1, vz=0.1)"}, "beyond the 2 of momentum"),
        ({"fields.Bx": 1}, "fields.Bx: there is no Bx"),
        ({"external.Ez": "t"}, "external.Ez: there is no Ez"),
        ({"fields.Ey": "juttner(1)"}, "fields.Ey: juttner has no meaning here"),
        ({"fields": {"bz": 1, "Bz": 2}}, "fields.Bz: given twice"),
        ({"time.step": "0,1"}, "time.step: unexpected ',' after '0'. Write decimals with a point"),
        ({"time.step": 1e-300}, "the limit is 1e+09"),
        ({"time.end": 10**400}, "time.end: the value is infinite"),
        ({"time.step": 10}, "would take no step"),
        ({"scheme.method": "copled"}, "Did you mean coupled?"),
        ({"scheme.order": 3}, "scheme.order: 3 is out of range. Give 1, 2 or 4"),
        ({"scheme.interpolation": 4}, "3, 5, 7, 9 or 11"),
        ({"scheme.maxwell": "exact"}, 'scheme.method = "ap-vm"'),
        ({"scheme.maxwell": "theta"}, "scheme.theta: missing"),
        ({"scheme.maxwell": "theta", "scheme.theta": 0.4}, "from 0.5 to 1"),
        ({"scheme.theta": 0.6}, "scheme.theta: only"),
        ({"scheme.substeps": 2}, "scheme.substeps: only h-split"),
        ({"scheme.maxwell": "euler", "scheme.order": 4}, 'Use "radau5"'),
        ({"scheme.method": "h-split", "scheme.maxwell": "euler", "physics.c": 1}, "its own leapfrog"),
        ({"scheme.method": "h-split", "physics.c": "inf"}, 'Use "corrected"'),
        ({"output.snapshot_views": [["x", "pz"]]}, "output.snapshot_views"),
        ({"checkpoint.keep": -1}, "checkpoint.keep"),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_a_bad_value_is_refused_with_its_key_and_a_cure(overrides, words):
    with pytest.raises(CaseError, match=re.escape(words)):
        load_case("shear", overrides)


def test_all_errors_come_at_once_and_none_twice():
    faults = {"parameters.k": "2 3", "time.ned": 1, "scheme.order": 3, "scheme.method": "?", "fields.Bx": 1}
    with pytest.raises(CaseError) as failure:
        load_case("shear", faults)
    heading, *lines = str(failure.value).splitlines()
    assert heading == "The case has 5 errors:"
    assert {line.split(":")[0].strip() for line in lines} == set(faults)


def test_the_h_split_limit_and_the_values_that_it_offers():
    explicit = {"scheme.method": "h-split"}
    limit = 2 / (100 * 3 * 0.4)  # 8 points hold modes up to 3
    load_case("shear", {**explicit, "time.step": 0.999 * limit})
    load_case(MINIMAL, {**explicit, "physics.c": "inf"})
    with pytest.raises(CaseError, match="below 2"):
        load_case("shear", {**explicit, "time.step": 1.001 * limit})
    with pytest.raises(CaseError) as failure:
        load_case("shear", explicit)
    offers = re.findall(r"(time.step|scheme.substeps) = ([\d.]+)", str(failure.value))
    assert offers == [("time.step", "0.016"), ("scheme.substeps", "7")]
    for offer in offers:
        load_case("shear", dict([offer], **explicit))


@pytest.mark.parametrize("name", examples.names())
def test_an_example_survives_being_written(name):
    case = load_case(name)
    assert case.name == name and case.title
    assert load_case(written(case)) == case


REALS = st.floats(1e-3, 1e3) | st.integers(1, 9) | st.sampled_from(["a", "2*π/a", "a^2 + 1"])
TEXT = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=8)


@st.composite
def cases(draw):
    dims = draw(st.integers(1, 3))

    def per_axis(values, count):
        return st.lists(values, min_size=count, max_size=count)

    def table(required=None, **optional):
        return st.fixed_dictionaries(required or {}, optional=optional)

    species = table(
        {
            "charge": REALS,
            "p_max": per_axis(REALS, dims),
            "points": per_axis(st.sampled_from([4, 5.0, "2*3"]), dims),
            "f": st.sampled_from([0, 0.1, "juttner(a)\n  * noise(1)"]),
        },
        mass=REALS,
        p_min=per_axis(st.floats(-9, 0), dims),
    )
    space = draw(st.integers(1, dims))
    return {
        "title": draw(TEXT),
        "parameters": {"a": draw(st.floats(0.1, 10)), "λ": "1/c"},
        "physics": draw(table({"c": REALS | st.sampled_from(["inf", math.inf])}, relativistic=st.booleans())),
        "space": {"length": draw(per_axis(REALS, space)), "points": [4] * space},
        "species": draw(
            st.dictionaries(
                TEXT.filter(lambda name: name.isprintable() and name.strip()), species, min_size=1, max_size=2
            )
        ),
        "external": draw(table(ex=REALS | st.just("sin(x - t)"))),
        "time": {"step": draw(REALS), "end": 1e3},
        "scheme": draw(
            table(method=st.sampled_from(["AP-VM", "coupled"]), order=st.sampled_from([1, 2, 4.0]))
        ),
        "output": draw(table(every=REALS, fields_every=REALS, snapshot_views=st.just(["X", "px"]))),
        "checkpoint": draw(table(every=REALS, minutes=REALS | st.just(math.inf))),
    }


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(cases())
def test_any_case_survives_being_written(document):
    case = load_case(document)
    again = load_case(written(case))
    assert again == case and list(again.species) == list(case.species)
    assert again.to_toml() == case.to_toml()
    changes = {"parameters.a": 1.5, "time.step": 0.25, "scheme.order": 4}
    assert load_case(written(case), changes) == load_case(document, changes)
