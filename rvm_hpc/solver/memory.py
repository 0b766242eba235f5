"""How much memory a rank needs, and whether its node has it."""

from math import prod

from rvm_hpc.case import Case
from rvm_hpc.errors import CaseError
from rvm_hpc.kernels.kick.binding import kick_scratch_size
from rvm_hpc.kernels.local.advection import scratch_shapes
from rvm_hpc.parallel.layout import Layout
from rvm_hpc.parallel.limits import node_memory, process_memory_left
from rvm_hpc.solver.advection.cutting import Cutting
from rvm_hpc.solver.basis.blocks import shares_modes

_LARGEST_ROW = 2**31 - 1  # the kick indexes a row with 32 bits


def bytes_per_rank(case: Case, ranks: int, threads: int) -> int:
    """The arrays of the fullest rank, above what the interpreter and its libraries take."""
    numbers = (_with_halos if case.scheme.streaming == "local" else _with_transposes)(case, ranks, threads)
    degree = case.scheme.interpolation
    return 8 * (
        numbers + sum(threads * kick_scratch_size(one.points, degree) for one in case.species.values())
    )


def _field_numbers(case: Case) -> int:
    """For each point of space: fields, the scheme's matrices, sources and the transforms' scratch."""
    return 142 + 15 * case.scheme.order**2


def _with_transposes(case: Case, ranks: int, threads: int) -> int:
    points = prod(case.space.points)
    numbers = points * (_field_numbers(case) + threads * 32)
    for species in case.species.values():
        layout = Layout(points, prod(species.points), ranks)
        share = layout.tiles * layout.tile_width * len(layout.rows_of(0))
        numbers += share + 2 * points * layout.copy_width(threads) + 28 * points * (2 * threads + 1)
    return numbers


def _with_halos(case: Case, ranks: int, threads: int) -> int:
    cutting = Cutting(case, ranks)
    rows = prod(cutting.largest_block)
    numbers = (rows if shares_modes(cutting.mesh, ranks) else cutting.mesh.size) * _field_numbers(case)
    numbers *= 1 + cutting.mesh.has_walls
    numbers += rows * 12 * (threads + 1)
    numbers += threads * sum(map(prod, scratch_shapes(cutting.largest_block, cutting.widest_of_all)))
    for name, species in case.species.items():
        width, widths = cutting.tile_width(species, threads), cutting.widest[name].sum(axis=1)
        tiles, halo = (
            -(-prod(species.points) // width),
            cutting.blocks.halo_points(widths[: case.space.dims].tolist()),
        )
        numbers += (tiles * rows + 3 * halo) * width + rows * width
        if case.boundary:  # mirror images, or what flows in
            planes = int(widths[0]) if "reflecting" in case.boundary.x else 2
            numbers += tiles * width * planes * rows // cutting.largest_block[0]
    return numbers


def refuse_if_too_big(case: Case, ranks: int, ranks_on_node: int, threads: int) -> None:
    own = bytes_per_rank(case, ranks, threads)
    needed, present = own * ranks_on_node, node_memory()
    keys = ", ".join(["space.points", *(f"species.{name}.points" for name in case.species)])
    if needed > present:
        raise CaseError(
            f"the grid needs {needed / 1e9:.3g} GB of memory on this node, which has {present / 1e9:.3g} GB. "
            f"Use fewer points ({keys}), or more nodes."
        )
    left, option = process_memory_left()
    if ranks_on_node and own > left:
        raise CaseError(
            f"the grid needs {own / 1e9:.3g} GB in each rank, and `ulimit {option}` leaves this one "
            f"{left / 1e9:.3g} GB. Raise that limit, or use more ranks or fewer points ({keys})."
        )
    for name, species in case.species.items():
        if kick_scratch_size(species.points, case.scheme.interpolation) > _LARGEST_ROW:
            raise CaseError(f"species.{name}.points: a momentum grid must have fewer than 2e9 points")
