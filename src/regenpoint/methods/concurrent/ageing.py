"""What the passing of a time t does to a clock whose age is held on a grid.

With u_i the dual basis and v_j the nodal basis of the grid, S the law's survival function and
f its density, atoms included,

    kept[t, i, j] = integral of u_i(a) S(a + t) v_j(a + t) da      still running, and how old
    alive[t, i]   = the sum of kept over j
    ends[t, i]    = integral of u_i(a) f(a + t) da                 the density of completion

These have kinks wherever t carries one edge onto another. So each pair of a cell (for a) and a
slice (for a + t) is integrated between its own kinks, and the result is projected onto the
polynomials of the mesh in t. Its product with anything that the mesh resolves then integrates
correctly. The cost is O(cells x (slices + panels)) small Gauss rules.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from regenpoint.methods.concurrent.age_grid import AgeGrid
from regenpoint.methods.concurrent.panels import Mesh, cut, gauss, nodes_in, polynomials
from regenpoint.numerics.arrays import Floats, Ints

_CHUNK = 1000  # pieces at a time, which stay in the cache


@dataclass(frozen=True, eq=False)
class Ageing:
    """A row for each time. The columns of ``kept`` run over (i, j). ``samples`` is the cost.

    Each table is made when asked for, since most races need only some.
    """

    kept: Callable[[], csr_array]
    alive: Callable[[], csr_array]
    ends: Callable[[], csr_array]
    samples: int


def over_mesh(grid: AgeGrid, mesh: Mesh) -> Ageing:
    """The projections at the nodes of the mesh."""
    cell, piece, corners = _pairs(grid)
    owner, panel, left, right = cut(corners[:, :-1].ravel(), corners[:, 1:].ravel(), mesh.edges)
    times, shares = _projection(mesh, panel, left, right)
    panels = len(mesh.edges) - 1
    ageing = _integrated(grid, cell[owner // 3], piece[owner // 3], times, shares, panel, panels)
    law = grid.law
    if not len(law.atoms):
        return ageing
    cell, atom = np.nonzero(grid.edges[:-1, None] < law.atoms)
    remaining = law.atoms[atom] - grid.edges[cell + 1], law.atoms[atom] - grid.edges[cell]
    owner, panel, left, right = cut(*remaining, mesh.edges)
    times, shares = _projection(mesh, panel, left, right)
    cell, atom = cell[owner], atom[owner]
    moments = shares @ grid.polynomials(cell[:, None], law.atoms[atom, None] - times)
    values = moments * law.masses[atom, None, None] @ grid.dual[cell].transpose(0, 2, 1)
    ends = cache(lambda: ageing.ends() + _by_node(grid, values, panel, cell, panels))
    return Ageing(ageing.kept, ageing.alive, ends, ageing.samples + times.size)


def at_times(grid: AgeGrid, times: Floats) -> Ageing:
    """The values at exactly these times, at which some other clock has an atom."""
    cell, piece, corners = _pairs(grid)
    slack = 1e-12 * corners[:, 3:]
    pair, row = np.nonzero((corners[:, :1] + slack < times) & (times < corners[:, 3:] - slack))
    shares = np.ones((len(row), 1, 1))
    return _integrated(grid, cell[pair], piece[pair], times[row, None], shares, row, len(times))


def _pairs(grid: AgeGrid) -> tuple[Ints, Ints, Floats]:
    """Each cell with each slice that is no younger, and the four times at which their ends meet."""
    cell, piece = np.nonzero(np.arange(len(grid.edges) - 1)[:, None] <= grid.slice_cell)
    corners = [grid.slices[piece + b] - grid.edges[cell + a] for a in (0, 1) for b in (0, 1)]
    return cell, piece, np.sort(np.stack(corners, axis=1), axis=1)


def _projection(mesh: Mesh, panel: Ints, left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Times in each piece, and ``[piece, node, time]``: their shares in the panel's nodes."""
    times, weights = nodes_in(left, right, mesh.order)
    low, width = mesh.edges[panel, None], np.diff(mesh.edges)[panel, None]
    _, node_weights, to_series = gauss(mesh.order)
    shares = polynomials((times - low) / width, mesh.order) @ (to_series / node_weights)
    return times, (shares * (weights / width)[:, :, None]).transpose(0, 2, 1)


def _integrated(
    grid: AgeGrid, cell: Ints, piece: Ints, times: Floats, shares: Floats, panel: Ints, panels: int
) -> Ageing:
    order, cells, nodes = grid.order, len(grid.edges) - 1, shares.shape[1]
    moments = np.empty((len(cell), nodes, order * (order + 1)))
    for first in range(0, len(cell), _CHUNK):
        part = slice(first, first + _CHUNK)
        moments[part] = shares[part] @ _moments(grid, cell[part], piece[part], times[part])
    keys, group = np.unique(
        (panel * cells + cell) * cells + grid.slice_cell[piece], return_inverse=True
    )
    adder = csr_array((np.ones(len(cell)), (group, np.arange(len(cell)))), (len(keys), len(cell)))
    summed = adder @ moments.reshape(len(cell), nodes * order * (order + 1))
    panel, cell, later = np.unravel_index(keys, (panels, cells, cells))
    values = grid.dual[cell, None] @ summed.reshape(-1, nodes, order, order + 1)

    def kept() -> csr_array:
        blocks = (values[..., :order] @ grid.nodal[later, None]).reshape(-1, nodes, order * order)
        index = np.arange(order)
        columns = (cell[:, None, None] * order + index[:, None]) * grid.size
        columns = (columns + later[:, None, None] * order + index).reshape(-1, order * order)
        return _sparse(blocks, panel, columns, panels, grid.size**2)

    return Ageing(
        cache(kept),
        cache(lambda: _by_node(grid, values[..., 0], panel, cell, panels)),
        cache(lambda: _by_node(grid, values[..., order], panel, cell, panels)),
        times.size * (order + 2),
    )


def _moments(grid: AgeGrid, cell: Ints, piece: Ints, times: Floats) -> Floats:
    """Legendre moments over age of S times each polynomial, and then of f."""
    low = np.maximum(grid.edges[cell, None], grid.slices[piece, None] - times)
    high = np.minimum(grid.edges[cell + 1, None], grid.slices[piece + 1, None] - times)
    ages, weights = nodes_in(low, np.maximum(low, high), grid.order + 2)
    start, stop = grid.slices[piece, None, None], grid.slices[piece + 1, None, None]
    later = np.clip(ages + times[:, :, None], start, stop)
    first_atom = np.searchsorted(grid.law.atoms, (start + stop) / 2)
    after = np.empty((*ages.shape, grid.order + 1))
    np.multiply(
        grid.polynomials(grid.slice_cell[piece, None, None], later),
        (weights * grid.law.survival(later, first_atom))[..., None],
        out=after[..., :-1],
    )
    after[..., -1] = weights * grid.law.density(later)
    before = np.ascontiguousarray(grid.polynomials(cell[:, None, None], ages).swapaxes(2, 3))
    return (before @ after).reshape(*times.shape, -1)


def _by_node(grid: AgeGrid, values: Floats, panel: Ints, cell: Ints, panels: int) -> csr_array:
    columns = cell[:, None] * grid.order + np.arange(grid.order)
    return _sparse(values, panel, columns, panels, grid.size)


def _sparse(values: Floats, panel: Ints, columns: Ints, panels: int, width: int) -> csr_array:
    """The sum of blocks ``[block, node of the panel, column]``."""
    nodes = values.shape[1]
    rows = panel[:, None, None] * nodes + np.arange(nodes)[:, None]
    places = [np.broadcast_to(index, values.shape).ravel() for index in (rows, columns[:, None])]
    return csr_array((values.ravel(), places), shape=(panels * nodes, width))
