"""Branch and bound, compiled: find a solvent investment in a range of totals, or rule all out.

A region is a simplex of mixes times an interval of totals. Over it each scenario's wealth has a
range, and over that range a line lies below the survival function. The lines add up to a linear
bound on the ruin probability, which is least at a corner of the region. A region that the bound
cannot rule out is halved. Scenarios whose line is exact are summed once and not visited again.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from alm_lib.inputs import Array
from alm_lib.solvers.cvar.compiler import compiled
from alm_lib.solvers.ruin.table import Table

CLEARED, FOUND, UNDECIDED = range(3)
_RISK, _EARNINGS = range(2)
_DEEPEST, _SMALLEST = 400, 1e-10


class Question(NamedTuple):
    """Is there an investment z with ruin at most `level`, and ``row @ z >= side``?"""

    returns: Array
    chances: Array
    level: float
    row: Array
    side: float


class Regions(NamedTuple):
    """A stack of open regions, and room to work in, since compiled code cannot allocate.

    A region's open scenarios are the first `counts` of `order`. The others add up to `settled`:
    a slope for each asset, then a constant. `tally` is the stack's height and the work left.
    """

    mixes: Array
    totals: Array
    settled: Array
    counts: Any
    order: Any
    tally: Any
    point: Array
    growth: Array
    tilts: Array
    blame: Array
    corners: Array

    @classmethod
    def whole(cls, count: int, width: int, low: float, high: float, work: int) -> Regions:
        """Every mix, at every total from `low` to `high`."""
        mixes, totals = np.zeros((_DEEPEST, width, width)), np.zeros((_DEEPEST, 2))
        mixes[0], totals[0] = np.eye(width), (low, high)
        stack = mixes, totals, np.zeros((_DEEPEST, width + 1)), np.full(_DEEPEST, count)
        room = *np.zeros((3, width)), np.zeros((width, width)), np.zeros((2 * width, 2))
        return cls(*stack, np.arange(count), np.array([1, work]), *room)

    def move(self, low: float, high: float) -> None:
        """Keep the open mixes, but bring their totals within a new range."""
        self.totals[:] = self.totals.clip(low, high)
        self.settled[:], self.counts[:] = 0.0, len(self.order)


@compiled
def explore(question: Question, table: Table, regions: Regions) -> int:
    """Work through `regions`. After FOUND, which sets `point`, a further call carries on."""
    tally, width = regions.tally, len(regions.point)
    while tally[0]:
        top = tally[0] - 1
        tally[1] -= regions.counts[top] + 8
        if tally[1] < 0 or top == _DEEPEST - 1:
            return UNDECIDED
        risk_at_centre = _bound(question, table, regions, top)
        if not _admits(regions.corners):
            tally[0] -= 1
            continue
        earned = 0.0
        for asset in range(width):
            earned += question.row[asset] * regions.point[asset]
        size = _halve(regions, top, _EARNINGS if risk_at_centre <= question.level else _RISK)
        if risk_at_centre <= question.level and earned >= question.side:
            return FOUND
        if size < _SMALLEST:
            return UNDECIDED
    return CLEARED


@compiled
def _cell(knots: Array, wealth: float, first: int, last: int) -> int:
    while first < last:
        middle = (first + last + 1) // 2
        if knots[middle] <= wealth:
            first = middle
        else:
            last = middle - 1
    return first


@compiled
def _height(table: Table, cell: int, wealth: float) -> float:
    return table.values[cell] + table.slopes[cell] * (wealth - table.knots[cell])


@compiled
def _sag(table: Table, first: int, last: int, low: float, start: float, slope: float) -> float:
    """How far, at most, knots `first` to `last` fall below a line that is `start` at `low`."""
    knots, values = table.knots, table.values
    here, longest = first, (last - first) // 4
    sag = start + slope * (knots[here] - low) - values[here]
    while here < last:
        power = 0
        while not (here >> power) & 1 and 2 << power <= min(longest, last - here):
            power += 1
        there = here + (1 << power)
        line = start + slope * (knots[here] - low)
        at_end = start + slope * (knots[there] - low) - values[there]
        if power:
            by_chord = max(line - values[here], at_end) + table.dips[power, here >> power]
            sag = max(sag, min(by_chord, line - values[there]))
        sag, here = max(sag, at_end), there
    return max(sag, 0.0)


@compiled
def _bound(question: Question, table: Table, regions: Regions, top: int) -> float:
    """Fill in each corner's excess over the two limits; return the risk at the centre.

    `blame` gets each edge's part in the bound's error, with the interval of totals at [0, 0].
    """
    returns, mixes, settled = question.returns, regions.mixes[top], regions.settled[top]
    growth, tilts, blame, order = regions.growth, regions.tilts, regions.blame, regions.order
    least, most, width = regions.totals[top, 0], regions.totals[top, 1], len(growth)
    tilts[:], blame[:] = 0.0, 0.0
    constant, floor, at_centre, place = 0.0, 0.0, 0.0, 0
    while place < regions.counts[top]:
        scenario, slowest, fastest, mean = order[place], np.inf, -np.inf, 0.0
        for i in range(width):
            rate = 0.0
            for asset in range(width):
                rate += mixes[i, asset] * returns[scenario, asset]
            growth[i], mean = rate, mean + rate / width
            slowest, fastest = min(slowest, rate), max(fastest, rate)
        low, high = min(least * slowest, most * slowest), max(least * fastest, most * fastest)
        first = _cell(table.knots, low, 0, len(table.knots) - 1)
        last = _cell(table.knots, high, first, len(table.knots) - 1)
        start, end = _height(table, first, low), _height(table, last, high)
        chance = question.chances[scenario]
        if first == last or start <= end:
            slope = table.slopes[first] if first == last else 0.0
            for asset in range(width):
                settled[asset] += chance * slope * returns[scenario, asset]
            settled[width] += chance * (start - slope * low)
            regions.counts[top] -= 1
            order[place], order[regions.counts[top]] = order[regions.counts[top]], scenario
            continue
        centre, slope = mean * (least + most) / 2, (end - start) / (high - low)
        actual = _height(table, _cell(table.knots, centre, first, last), centre)
        chord = start + slope * (centre - low)
        line = chord - _sag(table, first + 1, last, low, start, slope)
        if line <= end:
            line, slope = end, 0.0
        constant += chance * (line - slope * centre)
        floor, at_centre = floor + chance * end, at_centre + chance * actual
        error = chance * (max(chord, actual) - line) / (high - low)
        blame[0, 0] += error * (most - least) * abs(mean)
        for i in range(width):
            tilts[i] += chance * slope * growth[i]
            for j in range(i):
                blame[i, j] += error * most * abs(growth[i] - growth[j])
        place += 1

    regions.point[:] = 0.0
    for i in range(width):
        exact, earning = 0.0, 0.0
        for asset in range(width):
            exact += settled[asset] * mixes[i, asset]
            earning += question.row[asset] * mixes[i, asset]
            regions.point[asset] += mixes[i, asset] * (least + most) / (2 * width)
        at_centre += exact * (least + most) / (2 * width)
        for end_of_range in range(2):
            total, corner = regions.totals[top, end_of_range], regions.corners[2 * i + end_of_range]
            corner[0] = (
                settled[width] + total * exact + constant + total * tilts[i] - question.level
            )
            corner[1] = question.side - total * earning
    if floor + settled[width] + _least_settled(regions, top) > question.level:
        regions.corners[:] = 1.0
    return at_centre + settled[width]


@compiled
def _least_settled(regions: Regions, top: int) -> float:
    """The least that the settled scenarios' slopes add to the risk anywhere in the region."""
    least = np.inf
    for mix in range(len(regions.point)):
        slope = 0.0
        for asset in range(len(regions.point)):
            slope += regions.settled[top, asset] * regions.mixes[top, mix, asset]
        least = min(least, slope * regions.totals[top, 0], slope * regions.totals[top, 1])
    return least


@compiled
def _admits(corners: Array) -> bool:
    """Whether some blend of the corners has no excess over either limit. Two always suffice."""
    for i in range(len(corners)):
        risk, lack = corners[i, 0], corners[i, 1]
        if risk > 0:
            continue
        if lack <= 0:
            return True
        for j in range(len(corners)):
            if corners[j, 1] <= 0 and corners[j, 0] * lack <= risk * corners[j, 1]:
                return True
    return False


@compiled
def _length(regions: Regions, top: int, i: int, j: int) -> float:
    if i == 0:
        return 1 - regions.totals[top, 0] / regions.totals[top, 1]
    length = 0.0
    for asset in range(len(regions.point)):
        length += abs(regions.mixes[top, i, asset] - regions.mixes[top, j, asset]) / 2
    return length


@compiled
def _halve(regions: Regions, top: int, limit: int) -> float:
    """Cut the edge most to blame, favouring long ones, and return the longest edge's length.

    The half nearer to meeting `limit` goes on top.
    """
    mixes, totals, width = regions.mixes, regions.totals, len(regions.point)
    longest, worst = 1e-300, 1e-300
    for i in range(width):
        for j in range(max(i, 1)):
            longest, worst = (
                max(longest, _length(regions, top, i, j)),
                max(worst, regions.blame[i, j]),
            )
    best, kept, moved = -1.0, 0, 0
    for i in range(width):
        for j in range(max(i, 1)):
            score = regions.blame[i, j] / worst + 0.3 * _length(regions, top, i, j) / longest
            if score > best:
                best, kept, moved = score, i, j

    regions.tally[0] += 1
    regions.counts[top + 1] = regions.counts[top]
    totals[top + 1, 0], totals[top + 1, 1] = totals[top, 0], totals[top, 1]
    for asset in range(width + 1):
        regions.settled[top + 1, asset] = regions.settled[top, asset]
    for i in range(width):
        for asset in range(width):
            mixes[top + 1, i, asset] = mixes[top, i, asset]
    if kept == moved:
        middle = max(np.sqrt(totals[top, 0] * totals[top, 1]), totals[top, 1] / 16)
        better = 0 if regions.corners[0, limit] < regions.corners[1, limit] else 1
        totals[top, better], totals[top + 1, 1 - better] = middle, middle
        return longest
    if regions.corners[2 * moved + 1, limit] < regions.corners[2 * kept + 1, limit]:
        kept, moved = moved, kept
    for asset in range(width):
        middle = (mixes[top, kept, asset] + mixes[top, moved, asset]) / 2
        mixes[top, kept, asset], mixes[top + 1, moved, asset] = middle, middle
    return longest
