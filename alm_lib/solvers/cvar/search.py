"""The band method: solve on a band of scenarios, check on all of them, and prove the gap.

A subsample's solution places the band. Scenarios that turn out to be on the wrong side join it,
until the answer holds on every scenario and a dual bound confirms it.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from alm_lib.inputs import Array
from alm_lib.risk import Tail
from alm_lib.solvers.cvar.band import Band, subsample
from alm_lib.solvers.cvar.highs import solve_by_highs
from alm_lib.solvers.cvar.problem import CvarProblem, CvarSolution, CvarTerm
from alm_lib.solvers.cvar.reduced import Outcome, Reduced, Vertex
from alm_lib.solvers.cvar.scaling import Frame
from alm_lib.solvers.cvar.simplex import driver, several

# Allowed excess over a limit or row, and allowed gap, relative to the amounts in play.
_TOLERANCE = 1e-10
# A limit with this much room to spare, or a price this small, is reported as a price of exactly 0.
_CLEARLY_SLACK, _PRICE_NOISE = 1e-7, 1e-13

# The other constants affect only speed.
_FEW = 1500  # So many scenarios are all kept,
_NARROW = 90  # and a few times more when the columns are well under this many.
_THINNING = 16  # Each subsample is this many times smaller than the sample it prepares.
_SPREAD = 3.0  # Half-width of a new band, in units of the start's likely error.
_CLOSER = 0.15  # A start that was foreseen has this share of a subsample's error.
_SLACK = 0.05  # Near misses join the band too: this share of the distance from VaR to CVaR.
_ROUGH = 0.03  # A subsample is solved to within this share of the same distance.


class Search:
    """One run of the band method. A `rough` one only has to come near the optimum.

    When the problem is known to be `feasible`, a mere suspicion that it is not is overruled.
    `foreseen` holds each term's losses at a `start` that is known to be close.
    """

    def __init__(
        self,
        problem: CvarProblem,
        start: Array | None,
        *,
        frame: Frame | None = None,
        foreseen: list[Array] | None = None,
        rough: bool = False,
        feasible: bool = False,
    ) -> None:
        frame = frame or Frame.of(problem)
        self._foreseen = dict(zip(map(id, problem.terms), foreseen or [], strict=False))
        self.problem, self.frame, self.rough, self.feasible = problem, frame, rough, feasible
        self.terms = [term for term in problem.terms if term.weight or term.limit < math.inf]
        if not self.terms and problem.cost.any() and not feasible:
            # The simplex method needs a term. HiGHS is left to rule on mere feasibility.
            self.terms = [CvarTerm(np.zeros((1, 1)), 0.5, weight=frame.cost_unit)]
        self._glances: dict[int, CvarTerm] = {}
        if start is None and not all(map(_is_small, self.terms)):
            terms = tuple(term if _is_small(term) else self._glance(term) for term in self.terms)
            start = Search(replace(problem, terms=terms), None, frame=frame, rough=True).guess()
        self.start = start
        self.x = frame.resting_point() if start is None else start * frame.units
        self.widening = 1.0
        self.bands = [self._band(term) for term in self.terms]
        self.thresholds = np.array([band.threshold for band in self.bands])

    def _glance(self, term: CvarTerm) -> CvarTerm:
        if id(term) not in self._glances:
            self._glances[id(term)] = subsample(term, len(term.gains) // _THINNING)
        return self._glances[id(term)]

    def _band(self, term: CvarTerm) -> Band:
        if self.start is None:
            return Band(term)
        count = len(term.gains)
        if _is_small(term):
            band = Band(term)
            band.threshold = term.tail(self.start).var - _riskless(term, self.start)
            return band
        inside = (self.problem.lower < self.start) & (self.start < self.problem.upper)
        free = 9 + np.count_nonzero(inside[: term.gains.shape[1]])
        # The start's error, and so the band, shrinks with the root of the subsample's tail.
        # The nine spare variables widen it where columns are few and a wide band is cheap.
        tail = count * (1 - term.confidence) / _THINNING
        spread = self.widening * _SPREAD * math.sqrt(free / tail)
        if spread * (1 - term.confidence) > 1 and not self._foreseen:
            return Band(term)
        if (losses := self._foreseen.pop(id(term), None)) is not None:
            return Band(term, losses - _riskless(term, self.start), _CLOSER * spread)
        if term.narrow:
            return Band.nearest(term, self._glance(term), self.start, self.frame.units, spread)
        return Band(term, replace(term, linear=None).losses(self.start), spread)

    def guess(self) -> Array | None:
        answer = self.run()
        if isinstance(answer, CvarSolution):
            return answer.x
        return answer.x / self.frame.units if answer.infeasible else None

    def run(self) -> CvarSolution | Vertex:
        """A verified solution, or else the vertex that shows why there is none."""
        # The quickest come first. Each is tried twice, as a restart clears its rounding drift.
        methods = [self._by_simplex] * 2 * (len(self.terms) == 1)
        methods += [self._by_pricing] * 2 * bool(self.terms)
        methods.append(self._by_highs)
        while True:
            reduced = Reduced(self.frame, tuple(band.risk(self.frame) for band in self.bands))
            vertex = methods[0](reduced)
            if vertex.infeasible:
                return vertex
            if vertex.outcome is Outcome.OPTIMAL:
                self.x, self.thresholds = vertex.x, vertex.thresholds
                solution = self._solution(reduced, vertex)
                if self._verified(reduced, vertex, solution):
                    return solution
                if self._admit_misplaced(solution):
                    continue
            elif self._endless(vertex):
                return replace(vertex, outcome=Outcome.UNBOUNDED)
            elif not all(band.complete for band in self.bands):
                self.widening *= 4  # A narrow band can hide the scenarios that stop a ray.
                self.bands = [self._band(term) for term in self.terms]
                continue
            elif self.rough or vertex.unbounded:
                return vertex
            del methods[0]
            if not methods:
                return replace(vertex, outcome=Outcome.UNSOLVED)

    def _by_simplex(self, reduced: Reduced) -> Vertex:
        return driver.solve_by_simplex(reduced, self.x, self.thresholds[0])

    def _by_pricing(self, reduced: Reduced) -> Vertex:
        vertex = several.solve_by_pricing(reduced, self.x)
        overruled = self.feasible and vertex.infeasible
        return (
            self._by_highs(reduced) if overruled or vertex.outcome is Outcome.UNSOLVED else vertex
        )

    def _by_highs(self, reduced: Reduced) -> Vertex:
        return solve_by_highs(reduced, self.x)

    def _solution(self, reduced: Reduced, vertex: Vertex) -> CvarSolution:
        problem, frame = self.problem, self.frame
        x = vertex.x / frame.units
        for scaled, bend in zip(frame.bends, problem.bends, strict=True):
            np.putmask(x, vertex.x == scaled.centre, bend.centre)
        np.putmask(x, vertex.x <= frame.lower, problem.lower)
        np.putmask(x, vertex.x >= frame.upper, problem.upper)
        tails = tuple(term.tail(x) for term in problem.terms)
        multipliers = dict(zip(map(id, self.terms), vertex.multipliers.tolist(), strict=True))
        noise = _PRICE_NOISE * max([1.0, *multipliers.values()])
        room = _CLEARLY_SLACK * reduced.amount(vertex.x)
        objective, prices = float(problem.cost @ x), np.zeros(len(tails))
        for at, (term, tail) in enumerate(zip(problem.terms, tails, strict=True)):
            objective += term.weight * tail.cvar
            price = multipliers.get(id(term), 0.0) * frame.cost_unit - term.weight
            if price > noise * frame.cost_unit and tail.cvar >= term.limit - room:
                prices[at] = price
        bound, of_bounds = reduced.dual(vertex)
        found = np.concatenate([vertex.row_prices, of_bounds, vertex.cap_prices])
        found[np.abs(found) <= noise] = 0.0
        found *= frame.cost_unit
        rows, caps = len(frame.rows), len(frame.rows) + len(x)
        return CvarSolution(
            x,
            objective,
            tails,
            prices,
            found[:rows] / frame.row_units,
            max(objective - bound * frame.cost_unit, 0.0),
            found[rows:caps] * frame.units,
            found[caps:] if frame.caps is None else found[caps:] * frame.units,
        )

    def _verified(self, reduced: Reduced, vertex: Vertex, solution: CvarSolution) -> bool:
        frame = self.frame
        allowed = _TOLERANCE * reduced.amount(vertex.x)
        if self.rough:
            allowed = max([allowed, *(_ROUGH * (tail.cvar - tail.var) for tail in solution.tails)])
        pairs = zip(self.problem.terms, solution.tails, strict=True)
        return bool(
            all(tail.cvar <= term.limit + allowed for term, tail in pairs)
            and frame.violation(vertex.x) <= allowed
            and solution.gap <= allowed * frame.cost_unit * max([1.0, *vertex.multipliers.tolist()])
        )

    def _endless(self, vertex: Vertex) -> bool:
        """Whether the ray, if any, lowers the objective and every limited CVaR on all scenarios."""
        if vertex.ray is None:
            return False
        (term,), ray = self.terms, vertex.ray / self.frame.units
        risk, noise = (
            replace(term, offset=0.0).tail(ray).cvar,
            _TOLERANCE * np.abs(vertex.ray).max(),
        )
        falls = self.problem.cost @ ray + term.weight * risk < -noise * self.frame.cost_unit
        return bool(falls and (term.limit == math.inf or risk < -noise))

    def _admit_misplaced(self, solution: CvarSolution) -> bool:
        tails: dict[int, Tail] = dict(zip(map(id, self.problem.terms), solution.tails, strict=True))
        admitted = False
        for band, threshold in zip(self.bands, self.thresholds, strict=True):
            if band.complete:
                continue
            tail = tails[id(band.term)]
            level = threshold + _riskless(band.term, solution.x)
            admitted |= band.admit_misplaced(tail.losses, level, _SLACK * (tail.cvar - tail.var))
        return admitted


def _is_small(term: CvarTerm) -> bool:
    count, width = term.gains.shape
    return count <= _FEW * max(1, _NARROW // (width + 10))


def _riskless(term: CvarTerm, x: Array) -> float:
    """The part of the loss that all scenarios share, which the bands' thresholds leave out."""
    return 0.0 if term.linear is None else float(term.linear @ x)
