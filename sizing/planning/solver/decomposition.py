"""Benders decomposition by scenario, with cuts for blocks of steps and a trust region.

It sizes one choice of sites. The trust region only picks the next design to try. Bounds come from
the master problem over all designs, so the gap is proven wherever the search stops. The clock can
end the search but never steers it, so the same problem always gives the same design.
"""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from sizing.planning.model.investment import Objective
from sizing.planning.solver.diesel_rating import with_enough_diesel
from sizing.planning.solver.master import Master
from sizing.planning.solver.merged_steps import merge_steps, spread_basis
from sizing.planning.solver.scenario_model import Outcome, ScenarioModel
from sizing.planning.solver.scenario_pool import ScenarioPool
from sizing.planning.solver.step_groups import even_blocks, group_by_load
from sizing.planning.solver.trust_region import NARROW_RADIUS, WIDE_RADIUS, TrustRegion

# Overruns and forbidden curtailment below this share of the demand count as none.
VIOLATION_TOLERANCE = 1e-6
FIRST_PENALTY = 4.0  # in units of the costliest diesel
_LAST_PENALTY = 1e6
_ABSOLUTE_GAP = 1e-8  # of the cost of meeting all demand with diesel
_COARSE_GAP = 1e-3  # for a pilot year and for merged steps
_LONG_RECORD = 30  # years
_STRATA_ENDS = (0.015, 0.05, 0.12, 0.25, 0.45, 0.7)  # shares of the years, from the driest
_CUTS_PER_ROUND = 1300
_MAX_BLOCKS, _MAX_MERGED_BLOCKS = 120, 52
_MIN_BLOCK_STEPS = 8
_STEPS_PER_GROUP = 6
_FAR_OFF = 0.1  # of the cost, missed by merged steps
_ROUNDS_BETWEEN_BOUNDS = 3
_SECONDS_BETWEEN_REPORTS = 5.0


@dataclass(frozen=True)
class Goal:
    """When a search ends.

    Attributes:
        gap: The relative gap that is to be proven.
        deadline: The `time.monotonic()` at which to stop.
        target_value: A value this low is enough.
        cutoff: So is a bound this high.
    """

    gap: float
    deadline: float = np.inf
    target_value: float = 0.0
    cutoff: float = np.inf

    def is_late(self) -> bool:
        return time.monotonic() > self.deadline

    @staticmethod
    def absolute_gap(objective: Objective, demand: np.ndarray) -> float:
        """What is allowed beyond the relative gap, so that a cost of zero can be proven."""
        return _ABSOLUTE_GAP * float((objective.scales * demand).max())


@dataclass(frozen=True)
class SearchResult:
    """The best design that keeps every limit, if any did, with its value and the proven bound."""

    sizes: np.ndarray | None
    value: float
    lower_bound: float
    iterations: int = 0
    timed_out: bool = False
    worths: list[np.ndarray] | None = None  # by scenario, for the prices
    penalty: float = FIRST_PENALTY  # what it took to keep the limits
    master: Master | None = None  # with its cuts


def relative_gap(value: float, lower_bound: float) -> float:
    """(value - lower bound) / value, and zero for a value of zero."""
    return max(value - lower_bound, 0.0) / value if value > 0 else 0.0


def decompose(
    pool: ScenarioPool,
    objective: Objective,
    goal: Goal,
    start: np.ndarray | None = None,
    feasible_design: np.ndarray | None = None,
    is_rough: bool = False,
    earlier: Master | None = None,
) -> SearchResult:
    """Minimise the objective until the goal is reached.

    Args:
        pool: The scenarios' dispatch models.
        objective: What is minimised.
        goal: When to stop.
        start: Sizes to try first, in model units. Its build decisions are kept. Without it, every
            site that may be built is.
        feasible_design: Sizes known to keep every limit. If the search ends without such a design,
            its best is enlarged towards these.
        is_rough: Whether `start` is first to be improved on merged steps.
        earlier: The master of a search of this pool, if no running cost has fallen since.

    Returns:
        The best design that keeps every limit, if any, and the proven bound.
    """
    problem, scenarios = pool.problem, list(range(len(pool.models)))
    radius, needs_pilot = NARROW_RADIUS, start is None
    if start is None:
        start = np.array([min(c.typical, c.maximum) for c in problem.capacities])
        radius, is_rough = WIDE_RADIUS, any(kind == "built" for kind, _ in problem.column)
    search = _Search(pool, scenarios, objective, goal, start, is_rough, earlier)
    if is_rough:
        needs_pilot = not search.screen(radius)
        radius = WIDE_RADIUS if needs_pilot else NARROW_RADIUS / 2
    for years, weights in _pilot_years(pool) if needs_pilot and len(scenarios) > 2 else ():
        sampled = replace(objective, weights=weights, scales=objective.scales[years])
        rough_goal = Goal(max(goal.gap, _COARSE_GAP), goal.deadline)
        pilot = _Search(pool, years, sampled, rough_goal, search.best_sizes)
        pilot.run(radius, require_feasible=False)
        search.best_sizes, radius = pilot.best_sizes, NARROW_RADIUS / len(years) ** 0.5
    found = search.run(radius)
    if found.sizes is None and feasible_design is not None:
        search.enlarge_towards(feasible_design)
        found = search.result(found.timed_out)
    return found if found.sizes is None else replace(found, worths=search.worths())


def _pilot_years(pool: ScenarioPool) -> Iterator[tuple[list[int], np.ndarray]]:
    """Samples of years with their weights, which find a starting design cheaply.

    The median year comes first. A long record is then sampled most closely among its dry years,
    which decide the size of storage.
    """
    inflows = [series for (kind, _), series in pool.problem.series.items() if kind == "inflow"]
    wetness = sum((np.log1p(flow).sum(axis=1) for flow in inflows), -pool.problem.demand)
    dry_to_wet, count = np.argsort(wetness, kind="stable"), len(wetness)
    yield [int(dry_to_wet[count // 2])], np.ones(1)
    if count >= _LONG_RECORD:
        strata = np.split(dry_to_wet, np.ceil(count * np.array(_STRATA_ENDS)).astype(int))
        weights = np.array([pool.problem.weights[stratum].sum() for stratum in strata])
        yield [int(stratum[len(stratum) // 2]) for stratum in strata], weights


class _Search:
    def __init__(
        self,
        pool: ScenarioPool,
        scenarios: list[int],
        objective: Objective,
        goal: Goal,
        start: np.ndarray,
        will_screen: bool = False,
        master: Master | None = None,
    ) -> None:
        self.pool, self.scenarios, self.objective, self.goal = pool, scenarios, objective, goal
        problem = pool.problem
        steps = problem.scenarios.steps
        maximum = _MAX_MERGED_BLOCKS if will_screen else _MAX_BLOCKS
        blocks = max(min(_CUTS_PER_ROUND // len(scenarios), maximum, steps // _MIN_BLOCK_STEPS), 1)
        self.master = master or Master(problem, pool.template, objective, blocks)
        self.block_starts = even_blocks(steps, self.master.blocks)
        self.limits = self.master.limits(start)
        self.typical = np.array([capacity.typical for capacity in problem.capacities])
        self.demand = problem.demand[scenarios]
        self.absolute_gap = goal.absolute_gap(objective, self.demand)
        self.penalty = FIRST_PENALTY
        self.tried: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.feasible = SearchResult(None, np.inf, 0.0)
        self.best_sizes, self.best_value = self.master.within_limits(start), np.inf
        self.lower_bound = 0.0
        self.reported_at = time.monotonic()

    def screen(self, radius: float) -> bool:
        """Search on merged steps, which give cuts, a design and a basis for little work.

        False if the design is far off, as it is when storage is needed for the daily cycle.
        """
        problem = self.pool.problem
        per_block = -(-problem.scenarios.steps // (len(self.block_starts) * _STEPS_PER_GROUP))
        groups = group_by_load(problem, self.best_sizes, self.block_starts, per_block)
        merged = merge_steps(self.pool, [groups] * len(self.pool.models))

        def evaluate(sizes: np.ndarray) -> float:
            outcomes = self._add_cuts(merged, sizes)
            costs = [outcome.diesel_cost + self.penalty * outcome.violation for outcome in outcomes]
            return self.objective.value(sizes, np.array(costs))

        region = TrustRegion(self.best_sizes, radius)
        self._search(region, evaluate, max(self.goal.gap, _COARSE_GAP))
        self.best_sizes = region.centre
        if self.lower_bound >= self.goal.cutoff:
            return True

        def start_from_merged(scenarios: list[int]) -> None:
            if self.pool.models[0].is_interior:
                return
            bases = merged.run(spread_basis, scenarios, groups)
            for scenario, basis in zip(scenarios, bases, strict=True):
                self.pool.models[scenario].start_from(basis)

        median, _ = next(_pilot_years(self.pool))
        start_from_merged(median)
        real, rough = (
            pool.run(ScenarioModel.evaluate, median, region.centre, self.penalty)[0].diesel_cost
            for pool in (self.pool, merged)
        )
        if (real - rough) * self.objective.scales[median[0]] > _FAR_OFF * region.value:
            return False
        start_from_merged([scenario for scenario in self.scenarios if scenario not in median])
        return True

    def run(self, radius: float, require_feasible: bool = True) -> SearchResult:
        """Search the real steps. `require_feasible` raises the penalty until no limit is broken."""
        for model in self.pool.models:
            model.block_starts = self.block_starts
        is_proven = is_late = False
        while self.lower_bound < self.goal.cutoff:
            self._search(TrustRegion(self.best_sizes, radius), self._evaluate, self.goal.gap)
            is_proven = self._is_close(self.feasible.value, self.lower_bound, self.goal.gap)
            is_late = self.goal.is_late()
            breaks_limits = require_feasible and self.feasible.value > self.best_value
            if is_proven or is_late or not breaks_limits or self.penalty >= _LAST_PENALTY:
                break
            self._raise_penalty()
            radius = NARROW_RADIUS
        return self.result(timed_out=is_late and not is_proven)

    def result(self, timed_out: bool) -> SearchResult:
        return replace(
            self.feasible,
            lower_bound=min(self.lower_bound, self.feasible.value),
            iterations=len(self.tried),
            timed_out=timed_out,
            penalty=self.penalty,
            master=self.master,
        )

    def worths(self) -> list[np.ndarray]:
        """The duals of the whole problem."""
        self.master.minimise(*self.limits)
        steps = np.arange(self.pool.problem.scenarios.steps)
        return self.master.worths(np.searchsorted(self.block_starts, steps, side="right") - 1)

    def enlarge_towards(self, feasible_design: np.ndarray) -> None:
        """Enlarge the best design in doubling steps, until it keeps every limit."""
        sizes, step_size = self.best_sizes, NARROW_RADIUS
        while self.feasible.sizes is None and not np.array_equal(sizes, feasible_design):
            sizes = np.minimum(sizes + step_size * (sizes + self.typical), feasible_design)
            self._evaluate(np.clip(sizes, *self.limits))
            step_size *= 2

    def _search(
        self, region: TrustRegion, evaluate: Callable[[np.ndarray], float], gap: float
    ) -> None:
        """Move the region until its centre is within the gap of the bound, or the goal is met."""
        region.value = evaluate(region.centre)
        for rounds in count(1):
            if self.goal.is_late() or self.best_value <= self.goal.target_value:
                break
            predicted, candidate = self.master.minimise(*region.box(self.typical, *self.limits))
            is_close = self._is_close(region.value, predicted, 0.9 * gap)
            if is_close or predicted >= self.goal.cutoff or rounds % _ROUNDS_BETWEEN_BOUNDS == 0:
                self._raise_bound()
                if self.lower_bound >= self.goal.cutoff:
                    return
                if self._is_close(region.value, self.lower_bound, 0.99 * gap):
                    return
                if self._is_close(region.value, predicted, 0.5 * gap):
                    # Nothing nearby can help, so the bound is held down by designs further off.
                    region.radius *= 2
                    continue
            cuts, value = self.master.cuts, evaluate(candidate)
            if self.master.cuts == cuts and value >= region.value:
                break  # the solvers' rounding is larger than the gap that was asked for
            moved = np.abs(candidate - region.centre)
            at_edge = bool((moved > 0.99 * region.half_width(self.typical)).any())
            region.update(candidate, value, predicted, at_edge)
            self._report()
        self._raise_bound()

    def _raise_bound(self) -> None:
        self.lower_bound = max(self.lower_bound, self.master.minimise(*self.limits)[0])
        self._report()

    def _add_cuts(self, pool: ScenarioPool, sizes: np.ndarray) -> list[Outcome]:
        outcomes = pool.run(ScenarioModel.evaluate, self.scenarios, sizes, self.penalty)
        self.master.add_cuts([outcome.cuts for outcome in outcomes])
        return outcomes

    def _evaluate(self, sizes: np.ndarray) -> float:
        outcomes = self._add_cuts(self.pool, sizes)
        costs = np.array([outcome.diesel_cost for outcome in outcomes])
        violations = np.array([outcome.violation for outcome in outcomes])
        self.tried.append((sizes, costs, violations))
        totals, peaks = np.array([(o.totals, o.peaks) for o in outcomes]).swapaxes(0, 1)
        served, left = with_enough_diesel(
            self.pool.problem, self.pool.template, sizes, totals, peaks
        )
        if (left <= VIOLATION_TOLERANCE * self.demand).all():
            value = self.objective.value(served, costs)
            if value < self.feasible.value:
                self.feasible = SearchResult(served, value, 0.0)
        value = self.objective.value(sizes, costs + self.penalty * violations)
        if value < self.best_value:
            self.best_sizes, self.best_value = sizes, value
        return value

    def _raise_penalty(self) -> None:
        """A higher penalty only raises running costs, so every cut stays valid."""
        self.penalty *= 4
        values = [
            self.objective.value(x, cost + self.penalty * over) for x, cost, over in self.tried
        ]
        self.best_sizes, self.best_value = self.tried[int(np.argmin(values))][0], min(values)

    def _is_close(self, value: float, bound: float, gap: float) -> bool:
        allowed = gap * value + self.absolute_gap * min(gap / self.goal.gap, 1.0)
        return value <= self.goal.target_value or (value < np.inf and value - bound <= allowed)

    def _report(self) -> None:
        if not self.tried or time.monotonic() < self.reported_at + _SECONDS_BETWEEN_REPORTS:
            return
        self.reported_at = time.monotonic()
        years, gap = len(self.scenarios), relative_gap(self.best_value, self.lower_bound)
        logging.info(
            "Sizing on %d scenario(s): %d designs tried, gap %.3f %%",
            *(years, len(self.tried), 100 * gap),
        )
