"""Snapshots, read by openPMD's own tools."""

import numpy as np
import openpmd_api
import pytest
from openpmd_viewer import OpenPMDTimeSeries
from places import DATA
from runs import IONS, assert_same_run, history, saved, small_case
from runs import one_thread as one_thread
from snapshots import VIEWS, assert_valid

from rvm_hpc import Simulation, load_case, run
from rvm_hpc.storage.snapshots import list_snapshots, read_snapshot

EVERY = {"output.snapshot_every": 0.5, "time.end": 0.6}


def meshes_by_openpmd(directory, step):
    """Each component's values and nodes, as openpmd-api gives them."""
    series = openpmd_api.Series(str(directory / "snapshots" / "snapshot_%T.h5"), openpmd_api.Access.read_only)
    iteration = series.iterations[step]
    found = {}
    for name, mesh in iteration.meshes.items():
        for suffix, component in mesh.items():
            values = component.load_chunk()
            series.flush()
            sides = zip(
                mesh.grid_global_offset, mesh.grid_spacing, component.position, values.shape, strict=True
            )
            nodes = [first + spacing * (np.arange(n) + place) for first, spacing, place, n in sides]
            found[name + ("" if mesh.scalar else suffix)] = (
                values,
                dict(zip(mesh.axis_labels, nodes, strict=True)),
            )
    time = iteration.time
    series.close()
    return time, found


@pytest.mark.parametrize(
    ("space", "momentum"), [((5,), (12,)), ((5,), (12, 10)), ((4, 3), (10, 9)), ((3, 4, 3), (8, 9, 8))]
)
def test_a_snapshot_is_openpmd_and_agrees_with_the_history(tmp_path, space, momentum):
    case = small_case(EVERY | {"species.electrons.p_min": [-4] * len(momentum)}, space, momentum)
    run(case, tmp_path)
    assert [read_snapshot(path).step for path in list_snapshots(tmp_path)] == [0, 5, 6]
    assert_valid(tmp_path)

    time, meshes = meshes_by_openpmd(tmp_path, 5)
    records = history(tmp_path)
    assert time == records["field_time"][5]
    f, axes = meshes["electrons_f"]
    assert list(axes) == [*"xyz"[: len(space)], *["px", "py", "pz"][: len(momentum)]]
    nodes = [2 * np.pi * np.arange(n) / n for n in space] + [
        -4 + 9 * (np.arange(n) + 0.5) / n for n in momentum
    ]
    for found, expected in zip(axes.values(), nodes, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-14)
    density = f.reshape(*space, -1).sum(axis=-1) * np.prod(9 / np.array(momentum))
    np.testing.assert_allclose(density, records["density"][5, 0], rtol=1e-12)
    for name in case.field_names:
        np.testing.assert_array_equal(meshes[name][0], records[name][5])
    np.testing.assert_array_equal(meshes["electrons_Jx"][0], records["Jx"][5, 0])

    simulation = Simulation(case)
    simulation.step(5)
    np.testing.assert_array_equal(f, simulation.distribution("electrons"))

    ours = read_snapshot(list_snapshots(tmp_path)[1])
    assert (ours.time, ours.meshes.keys()) == (time, meshes.keys())
    for name, (values, axes) in meshes.items():
        np.testing.assert_array_equal(ours.meshes[name].values, values)
        np.testing.assert_equal(ours.meshes[name].axes, axes)


@pytest.mark.parametrize("backend", ["h5py", "openpmd-api"])
@pytest.mark.parametrize(("space", "views"), [((5,), []), ((4, 3), VIEWS), ((4, 3), [])], ids=str)
def test_openpmd_viewer_opens_f_and_every_view(tmp_path, backend, space, views):
    run(small_case(EVERY | {"output.snapshot_views": views}, space), tmp_path)
    series = OpenPMDTimeSeries(str(tmp_path / "snapshots"), backend=backend)
    ours = read_snapshot(list_snapshots(tmp_path)[-1]).meshes
    names = [name for name in ours if name.startswith("electrons_f")]
    assert len(names) == max(len(views), 1)
    for name in names:
        if len(ours[name].axes) > 3:  # as the manual says, since the viewer knows no more than three axes
            series.fields_metadata[name]["geometry"] = "3dcartesian"
        values, info = series.get_field(name, iteration=6)
        np.testing.assert_array_equal(values, ours[name].values)
        for label, nodes in ours[name].axes.items():
            np.testing.assert_allclose(getattr(info, label), nodes, atol=1e-14)


def test_views_are_integrals_of_f(tmp_path):
    case = small_case(EVERY | IONS, space=(4, 3))
    run(case, tmp_path / "whole")
    run(load_case(case, {"output.snapshot_views": VIEWS}), tmp_path / "views")
    assert_valid(tmp_path / "views")
    whole, views = (meshes_by_openpmd(tmp_path / name, 5)[1] for name in ("whole", "views"))
    for species in ("electrons", "ions"):
        assert f"{species}_f" not in views
        f, axes = whole[f"{species}_f"]
        for view in VIEWS:
            kept = [label for label in axes if label in view]
            dropped = {
                number: nodes for number, (label, nodes) in enumerate(axes.items()) if label not in view
            }
            expected = f.sum(axis=tuple(dropped)) * np.prod([p[1] - p[0] for p in dropped.values()])
            values, view_axes = views["_".join([species, "f", *kept])]
            np.testing.assert_allclose(values, expected, rtol=1e-12, atol=1e-15)
            np.testing.assert_equal(view_axes, {label: axes[label] for label in kept})


@pytest.mark.mpi
@pytest.mark.slow
def test_several_ranks_write_the_same_views(cli, tmp_path):
    """Blocks end within an axis. The whole of f on several ranks is compared in the tests of restarts."""
    case = small_case(EVERY | {"output.snapshot_views": VIEWS}, space=(3, 3))
    run(case, tmp_path / "one")
    done = cli("run", saved(case, tmp_path / "case.toml"), "-o", "two", ranks=2)
    assert done.returncode == 0, done.stderr
    assert_same_run(tmp_path / "two", tmp_path / "one", 1e-10)


def test_a_snapshot_holds_the_guide_field(tmp_path):
    run(small_case(EVERY | {"fields.Bz": "0.3 + 0.1*cos(x)"}), tmp_path)
    np.testing.assert_allclose(
        read_snapshot(list_snapshots(tmp_path)[-1]).guide_field, [0, 0, 0.3], atol=1e-15
    )
    assert read_snapshot(list_snapshots(DATA / "format2")[-1]).guide_field is None


def test_any_species_names_give_valid_and_distinct_records(tmp_path):
    document = small_case(EVERY).document
    names = ["e/hot", "e hot", "électrons", "α", "β"]
    run({**document, "species": dict.fromkeys(names, document["species"]["electrons"])}, tmp_path)
    assert_valid(tmp_path)
    meshes = read_snapshot(list_snapshots(tmp_path)[0]).meshes
    assert {name: mesh.species for name, mesh in meshes.items() if "px" in mesh.axes} == {
        "e_hot_f": "e/hot",
        "e_hot_1_f": "e hot",
        "electrons_f": "électrons",
        "species_f": "α",
        "species_4_f": "β",
    }
