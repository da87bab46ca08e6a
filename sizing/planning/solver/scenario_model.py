"""One scenario's dispatch as a linear programme, re-solved warm for design after design."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

from sizing.planning.simplex.basis import Basis, Solution
from sizing.planning.simplex.dual_simplex import Matrix
from sizing.planning.simplex.programme import LinearProgramme
from sizing.planning.solver.interior.scenario import solve_from_inside
from sizing.planning.solver.prices import PackedWorth, worth_by_step
from sizing.planning.solver.template import Template

_LEANING = 0.1  # of the tie breakers, which must not outweigh a real cost


@dataclass(frozen=True)
class Cuts:
    """For each block of steps, a plane below its running cost for every design.

    With `level[b]` the storage at the end of block `b`, the cost of `b` is at least
    `slopes[b] @ [1, *sizes] + level_values[b] @ level[b] - level_values[b - 1] @ level[b - 1]`.
    `worth` holds the duals that they come from, for the prices.
    """

    slopes: np.ndarray
    level_values: np.ndarray
    worth: PackedWorth


@dataclass(frozen=True)
class Outcome:
    """A scenario's cheapest dispatch of one design."""

    diesel_cost: float
    violation: float
    cuts: Cuts
    totals: np.ndarray  # by column, over the steps
    peaks: np.ndarray  # by column


class ScenarioModel:
    """Pickles to its data and basis, so it stays warm on a cluster too."""

    def __init__(
        self, template: Template, data: np.ndarray, unbounded: np.ndarray | None = None
    ) -> None:
        self.template, self.data = template, data
        self.steps = data.shape[1]
        self.unbounded = unbounded  # [column, step]: free of all bounds
        self.held_at_zero: np.ndarray | None = None  # [column, step]: held at zero
        self.is_interior = False  # whether the simplex only stands in, so that it has no basis
        self.between: np.ndarray | None = None  # see `part`
        self.merged_into: np.ndarray | slice = slice(None)  # each real step's step here
        self.block_starts = np.zeros(1, dtype=int)  # each block of steps has a cut of its own
        self.basis: Basis | None = None  # to start from
        self._programme: LinearProgramme | None = None

    def evaluate(self, sizes: np.ndarray, penalty: float) -> Outcome:
        """Dispatch a design, paying `penalty` for each unit of violation."""
        template = self.template
        limits = self._limit_values(sizes)
        costs = template.diesel_cost + penalty * template.violation
        bounds = self._bounds(limits)
        # Leaning to the ties that `dispatch` will want costs no pivots here, and saves most there.
        preferred = costs + _LEANING * template.tie_breakers
        solution = self._solve(bounds, costs[:, None], preferred[:, None])
        values = solution.values[: len(template.columns)]
        totals = values.sum(axis=1)
        return Outcome(
            float(template.diesel_cost @ totals),
            float(template.violation @ totals),
            self._cuts(solution, limits, bounds),
            totals,
            values.max(axis=1),
        )

    def dispatch(self, sizes: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Every variable as `[column, step]`, at the least of these costs."""
        solution = self._solve(self._bounds(self._limit_values(sizes)), costs, costs)
        return np.maximum(solution.values[: len(self.template.columns)], 0)

    def part(self, steps: np.ndarray, values: np.ndarray) -> "ScenarioModel":
        """These steps alone, from the first of a dispatch's `values` to its levels in the last."""
        part = ScenarioModel(self.template, self.data[:, steps])
        part.between, part.is_interior = values[:, steps[[0, -1]]], self.is_interior
        return part

    @property
    def is_warm(self) -> bool:
        return self._programme is not None or self.basis is not None

    def current_basis(self) -> Basis | None:
        return self.basis if self._programme is None else self._programme.basis()

    def statuses(self) -> np.ndarray:
        """The basis as HiGHS's codes, by column and then by row, for each step."""
        basis = self.current_basis()
        assert basis is not None, "only a model that was solved has a basis"
        return basis.statuses.reshape(-1, self.steps).copy()

    def start_from(self, statuses: np.ndarray) -> None:
        """Start the next solve from this basis, which is mended if it is singular."""
        self.basis, self._programme = Basis(statuses.astype(np.int8).ravel()), None

    def release(self) -> None:
        """Free the solver's memory, keeping the basis to restart from."""
        self.basis, self._programme = self.current_basis(), None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "basis": self.current_basis(), "_programme": None}

    def _limit_values(self, sizes: np.ndarray) -> np.ndarray:
        terms = self.template.limit_terms
        weights = terms["value"] * np.append(1.0, sizes)[terms["capacity"]]
        shape = (len(self.template.limits), len(self.data))
        values = sparse.csr_array((weights, (terms["limit"], terms["series"])), shape) @ self.data
        for index, limit in enumerate(self.template.limits):
            if limit.last_step_only:
                values[index, :-1] = limit.side * np.inf
        return values

    def _bounds(self, limit_values: np.ndarray) -> np.ndarray:
        """The lower and the upper, by column and then by row, for each step."""
        template = self.template
        bounds = np.empty((2, len(template.columns) + template.rows, self.steps))
        columns, rows = np.split(bounds, [len(template.columns)], axis=1)
        columns[0], rows[0], bounds[1] = 0, -np.inf, np.inf
        for limit, values in zip(template.limits, limit_values, strict=True):
            lower, upper = (rows if limit.is_row else columns)[:, limit.index]
            if limit.side >= 0:
                np.minimum(upper, values, out=upper)
            if limit.side <= 0:
                np.maximum(lower, values, out=lower)
        if self.unbounded is not None:
            columns[:, self.unbounded] = [[-np.inf], [np.inf]]
        if self.held_at_zero is not None:
            columns[1, self.held_at_zero] = 0
        if self.between is not None:
            columns[:, :, 0], rows[:, :, 0] = self.between[:, 0], [[-np.inf], [np.inf]]
            columns[:, template.carried, -1] = self.between[template.carried, 1]
        return bounds

    def _solve(self, bounds: np.ndarray, costs: np.ndarray, preferred: np.ndarray) -> Solution:
        """As `[column and then row, step]`. The reduced cost of a row is its dual."""
        template = self.template
        if self.is_interior:
            self.release()
            by_step = np.broadcast_to(costs, (len(costs), self.steps)).copy()
            if found := solve_from_inside(template, self.data, by_step, bounds):
                return Solution(*found)
        if self._programme is None:
            factors = template.matrix["value"][:, None] * self.data[template.matrix["series"]]
            places = tuple(template.matrix[["row", "column", "lag"]].tolist())
            matrix = _matrix(places, factors.tobytes(), template.rows, len(template.columns))
            self._programme = LinearProgramme(matrix, self.basis)
        costs, preferred = (self._by_variable(by_column) for by_column in (costs, preferred))
        lower, upper = bounds.reshape(2, -1)
        solution = self._programme.solve(costs, lower, upper, preferred)
        return Solution(*(part.reshape(-1, self.steps) for part in solution))

    def _by_variable(self, costs: np.ndarray) -> np.ndarray:
        spread = np.zeros((len(costs) + self.template.rows, self.steps))
        spread[: len(costs)] = costs
        return spread.ravel()

    def _cuts(self, solution: Solution, limit_values: np.ndarray, bounds: np.ndarray) -> Cuts:
        """Split the dual solution by blocks of steps; each part bounds its block on its own."""
        template, block_starts = self.template, self.block_starts
        reduced_costs, row_duals = np.split(solution.reduced_costs, [len(template.columns)])
        if self.held_at_zero is not None:
            reduced_costs[self.held_at_zero] = 0
        worth = PackedWorth.of(worth_by_step(template, row_duals, reduced_costs), self.merged_into)
        duals = np.zeros_like(limit_values)
        for index, limit in enumerate(template.limits):
            if limit.is_row:
                duals[index] = row_duals[limit.index]
                continue
            # Of several bounds on one column, the first that binds takes its reduced cost.
            reduced_cost = reduced_costs[limit.index]
            binds = limit_values[index] == bounds[int(limit.side > 0), limit.index]
            binds &= reduced_cost * limit.side < 0
            duals[index, binds] = reduced_cost[binds]
            reduced_cost[binds] = 0

        terms = template.limit_terms
        products = duals[terms["limit"]] * self.data[terms["series"]]
        by_block = np.add.reduceat(products, block_starts, axis=1) * terms["value"][:, None]
        slopes = np.zeros((template.capacities + 1, len(block_starts)))
        np.add.at(slopes, terms["capacity"], by_block)

        lagged = template.matrix[template.matrix["lag"] == 1]
        next_starts = np.roll(block_starts, -1)
        values = (row_duals[lagged["row"]] * self.data[lagged["series"]])[:, next_starts]
        level_values = np.zeros((len(template.columns), len(block_starts)))
        np.add.at(level_values, lagged["column"], values * lagged["value"][:, None])
        return Cuts(slopes.T, level_values[template.carried].T, worth)


@lru_cache(maxsize=2)
def _matrix(places: tuple[Any, ...], factors: bytes, rows: int, columns: int) -> Matrix:
    """From each term's row, column and lag, and its factor by step. Scenarios mostly share it."""
    values = np.frombuffer(factors)
    steps = np.arange(len(values) // len(places), dtype=np.int32)
    row, column, lag = np.array(places, dtype=np.int32).T[:, :, None]
    at = (row * len(steps) + steps, column * len(steps) + (steps - lag) % len(steps))
    shape = (rows * len(steps), columns * len(steps))
    return Matrix.of(sparse.csc_array((values, (at[0].ravel(), at[1].ravel())), shape))
