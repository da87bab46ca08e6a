"""One scenario's dispatch as a HiGHS model that is re-solved, warm, for design after design."""

from dataclasses import dataclass
from itertools import chain
from types import SimpleNamespace
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from headrace_core.errors import HeadraceError
from sizing.planning.solver.interior.scenario import solve_from_inside
from sizing.planning.solver.prices import PackedWorth, worth_by_step
from sizing.planning.solver.template import Template

AT_LOWER, BASIC = int(highspy.HighsBasisStatus.kLower), int(highspy.HighsBasisStatus.kBasic)
_DEVEX = 1
_ROW_PRICE = 1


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
        self.basis: Any = None
        self._highs: Any = None
        self._costs: np.ndarray | None = None
        self._bounds: dict[bool, np.ndarray] = {}

    def evaluate(self, sizes: np.ndarray, penalty: float) -> Outcome:
        """Dispatch a design, paying `penalty` for each unit of violation."""
        template = self.template
        limits = self._limit_values(sizes)
        costs = template.diesel_cost + penalty * template.violation
        solution = self._solve(limits, costs[:, None])
        values = self._by_step(solution.col_value)
        totals = values.sum(axis=1)
        return Outcome(
            float(template.diesel_cost @ totals),
            float(template.violation @ totals),
            self._cuts(solution, limits),
            totals,
            values.max(axis=1),
        )

    def dispatch(self, sizes: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """Every variable as `[column, step]`, at the least of these costs."""
        values = self._by_step(self._solve(self._limit_values(sizes), costs).col_value)
        return np.maximum(values, 0)

    def part(self, steps: np.ndarray, values: np.ndarray) -> "ScenarioModel":
        """These steps alone, from the first of a dispatch's `values` to its levels in the last."""
        part = ScenarioModel(self.template, self.data[:, steps])
        part.between = values[:, steps[[0, -1]]]
        return part

    @property
    def is_warm(self) -> bool:
        return self._highs is not None or self.basis is not None

    def current_basis(self) -> Any:
        return self.basis if self._highs is None else self._highs.getBasis()

    def statuses(self) -> np.ndarray:
        """The basis as HiGHS's codes, by column and then by row, for each step."""
        basis = self.current_basis()
        codes = map(int, chain(basis.col_status, basis.row_status))
        return np.fromiter(codes, np.int8).reshape(-1, self.steps)

    def start_from(self, statuses: np.ndarray) -> None:
        """Start the next solve from this basis. HiGHS mends one that is singular."""
        named = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)
        columns, rows = np.split(statuses, [len(self.template.columns)])
        self.basis, self._highs = highspy.HighsBasis(), None
        self.basis.col_status = named[columns.ravel()].tolist()
        self.basis.row_status = named[rows.ravel()].tolist()
        self.basis.valid = True
        self.basis.alien = bool((statuses == BASIC).sum() != rows.size)

    def release(self) -> None:
        """Free the solver's memory, keeping the basis to restart from."""
        self.basis, self._highs = self.current_basis(), None

    def __getstate__(self) -> dict[str, Any]:
        basis = self.statuses() if self.is_warm else None
        return {**vars(self), "basis": basis, "_highs": None, "_costs": None, "_bounds": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.basis is not None:
            self.start_from(self.basis)

    def _by_step(self, values: list[float] | np.ndarray) -> np.ndarray:
        if isinstance(values, np.ndarray):
            return values
        return np.fromiter(values, float, len(values)).reshape(-1, self.steps)

    def _limit_values(self, sizes: np.ndarray) -> np.ndarray:
        terms = self.template.limit_terms
        weights = terms["value"] * np.append(1.0, sizes)[terms["capacity"]]
        shape = (len(self.template.limits), len(self.data))
        values = sparse.csr_array((weights, (terms["limit"], terms["series"])), shape) @ self.data
        for index, limit in enumerate(self.template.limits):
            if limit.last_step_only:
                values[index, :-1] = limit.side * np.inf
        return values

    def _solve(self, limit_values: np.ndarray, costs: np.ndarray) -> Any:
        template = self.template
        columns = np.full((2, len(template.columns), self.steps), np.inf)
        rows = np.full((2, template.rows, self.steps), np.inf)
        columns[0], rows[0] = 0, -np.inf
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
        costs = np.broadcast_to(costs, columns.shape[1:]).flatten()  # a copy, to compare with later
        bounds = {False: columns.reshape(2, -1), True: rows.reshape(2, -1)}
        if self.is_interior:
            self.release()
            self._bounds, by_step = bounds, costs.reshape(-1, self.steps)
            if found := solve_from_inside(template, self.data, by_step, np.hstack([columns, rows])):
                (values, _), (reduced, duals) = (np.split(x, [len(by_step)]) for x in found)
                return SimpleNamespace(col_value=values, col_dual=reduced, row_dual=duals)
        if self._highs is None:
            self._load(costs, bounds)
        else:
            self._update(costs, bounds)
        self._costs, self._bounds = costs, bounds

        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise HeadraceError(
                f"HiGHS could not dispatch a scenario ({self._highs.modelStatusToString(status)})."
                " Check that flows, heads and demand are in the right units."
            )
        return self._highs.getSolution()

    def _load(self, costs: np.ndarray, bounds: dict[bool, np.ndarray]) -> None:
        terms, steps = self.template.matrix, np.arange(self.steps)
        rows = terms["row"][:, None] * self.steps + steps
        columns = (
            terms["column"][:, None] * self.steps + (steps - terms["lag"][:, None]) % self.steps
        )
        values = terms["value"][:, None] * self.data[terms["series"]]
        shape = (bounds[True].shape[1], len(costs))
        matrix = sparse.csc_array((values.ravel(), (rows.ravel(), columns.ravel())), shape)
        self._highs = highs = quiet_highs()
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        highs.setOptionValue("simplex_price_strategy", _ROW_PRICE)
        highs.passModel(
            *(shape[1], shape[0], matrix.nnz, int(highspy.MatrixFormat.kColwise)),
            *(int(highspy.ObjSense.kMinimize), 0.0, costs, *bounds[False], *bounds[True]),
            *(matrix.indptr, matrix.indices, matrix.data, np.zeros(shape[1], dtype=np.int32)),
        )
        if self.basis is not None:
            highs.setBasis(self.basis)

    def _update(self, costs: np.ndarray, bounds: dict[bool, np.ndarray]) -> None:
        highs = self._highs
        changed = np.flatnonzero(costs != self._costs).astype(np.int32)
        if len(changed):
            highs.changeColsCost(len(changed), changed, costs[changed])
        for is_row, change in ((False, highs.changeColsBounds), (True, highs.changeRowsBounds)):
            differs = (bounds[is_row] != self._bounds[is_row]).any(axis=0)
            changed = np.flatnonzero(differs).astype(np.int32)
            if len(changed):
                change(len(changed), changed, *bounds[is_row][:, changed].copy(order="C"))

    def _cuts(self, solution: Any, limit_values: np.ndarray) -> Cuts:
        """Split the dual solution by blocks of steps; each part bounds its block on its own."""
        template, block_starts = self.template, self.block_starts
        row_duals = self._by_step(solution.row_dual)
        reduced_costs = self._by_step(solution.col_dual)
        bounds = self._bounds[False].reshape(2, -1, self.steps)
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


def quiet_highs() -> Any:
    """A silent solver on one thread; scenarios are what runs in parallel."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")
    return highs
