"""The hyperplanes that fix the current vertex, and the edges that leave it.

Hyperplanes are numbered: variables first, then their caps if there are any, then rows, then the
cost, then the kinks. Each *slot* of the basis holds one; moving along that slot's edge raises it
by 1 and keeps the others still. A variable held strictly between its bounds is allowed, so any
point can be a start.

Only variables that nothing holds have their rates along the edges stored. One that is held moves
along its own slot's edge alone, and one that *rides* its cap also follows the caps' driver. So a
pivot costs the number of free variables times the number of slots, however many are capped.
"""

from __future__ import annotations

from typing import NamedTuple

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import inner
from alm_lib.solvers.cvar.simplex.vectors import Indices, clear, combine, dot

# An edge that meets a hyperplane at a smaller angle counts as parallel to it.
PARALLEL = 1e-10


class Basis(NamedTuple):
    edges: Array  # stored variables by slots
    stored: Indices  # the variable in each row; the first is the driver, held or not
    used: Indices  # how many rows are in use, as its one entry
    held: Indices  # the hyperplane in each slot
    slot: Indices  # the slot of each variable, cap, row and the cost, or -1
    owner: Indices  # the unstored variable that each slot's edge raises by 1, or -1
    tilt: Array  # how fast each cap rises with the driver; empty without caps
    ride: Array  # the same for the variables that ride their caps, and 0 for the others
    squares: Array  # the squared length of each edge
    rates: Array  # scratch: one linear form's rate along every edge
    picks: Indices  # scratch for `combine`
    factors: Array


@inner
def hold_variables(basis: Basis) -> None:
    """Start with every variable held where it is."""
    for wall in range(len(basis.slot)):
        basis.slot[wall] = -1
    for v in range(len(basis.held)):
        basis.held[v] = basis.slot[v] = basis.owner[v] = v
        basis.squares[v], basis.edges[0, v] = 1.0, v == basis.stored[0]
    basis.owner[basis.stored[0]], basis.used[0] = -1, 1


@inner
def rates_along_edges(basis: Basis, form: Array, rates: Array) -> None:
    """How fast ``form @ y`` changes along each edge. `form` may stop short of the last variable."""
    owner, width = basis.owner, len(form)
    for s in range(len(owner)):
        v = owner[s]
        known = (v >= 0) & (v < width)
        rates[s] = form[v * known] * known
    carried, count = dot(form, basis.ride) if len(basis.ride) else 0.0, 0
    for row in range(basis.used[0]):
        v = basis.stored[row]
        factor = carried + (form[v] if v < width else 0.0)
        basis.picks[count], basis.factors[count] = row, factor
        carried, count = 0.0, count + (factor != 0.0)
    combine(rates, basis.edges, basis.picks, basis.factors, count)


@inner
def exchange(basis: Basis, slot: int, entering: int) -> None:
    """Put a hyperplane in `slot`. `basis.rates` must hold its rates along the edges."""
    edges, rates, squares = basis.edges, basis.rates, basis.squares
    leaving, freed = basis.held[slot], basis.owner[slot]
    if freed >= 0:
        row, ride = basis.used[0], basis.ride[freed] if len(basis.ride) else 0.0
        for s in range(len(rates)):
            edges[row, s] = ride * edges[0, s]
        edges[row, slot] += 1.0
        basis.stored[row], basis.used[0], basis.owner[slot] = freed, row + 1, -1
    if leaving < len(basis.slot):
        basis.slot[leaving] = -1
    if entering < len(basis.slot):
        basis.slot[entering] = slot
    basis.held[slot] = entering
    _settle(basis, leaving)
    _settle(basis, entering)

    scale, rates[slot] = 1.0 / rates[slot], -1.0
    for s in range(len(basis.owner)):
        squares[s] = basis.owner[s] >= 0
    clear(edges[basis.used[0]])  # The partner of an odd last row.
    for row in range(0, basis.used[0], 2):
        first, second = edges[row], edges[row + 1]
        f, g = first[slot] * scale, second[slot] * scale
        first[slot] = second[slot] = 0.0
        for s in range(len(rates)):
            a, b = first[s] - f * rates[s], second[s] - g * rates[s]
            first[s], second[s] = a, b
            squares[s] += a * a + b * b
    if entering == basis.stored[0]:
        clear(edges[0])
        edges[0, slot] = 1.0


@inner
def _settle(basis: Basis, hyperplane: int) -> None:
    """Record what holds a variable, now that its bound or its cap has come or gone."""
    size, capped = len(basis.held), len(basis.tilt) > 0
    v = hyperplane if hyperplane < size else hyperplane - size
    if hyperplane >= size + len(basis.tilt) or v == basis.stored[0]:
        return
    own, cap = basis.slot[v], basis.slot[size + v] if capped else -1
    if capped:
        basis.ride[v] = basis.tilt[v] if own < 0 <= cap else 0.0
    if cap >= 0:
        basis.owner[cap] = v if own < 0 else -1
    if own >= 0:
        basis.owner[own] = v
    if own < 0 and cap < 0:
        return
    last = basis.used[0] - 1
    for row in range(last + 1):
        if basis.stored[row] == v:
            for s in range(len(basis.rates)):
                basis.edges[row, s] = basis.edges[last, s]
            basis.stored[row], basis.used[0] = basis.stored[last], last
            return
