"""The sizing on typical days as one linear programme, from the same Pyomo statement."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from headrace_core.errors import HeadraceError
from sizing.planning.model.investment import Objective, add_investment
from sizing.planning.model.problem import Problem
from sizing.planning.simplex.highs import quiet_highs
from sizing.planning.solver.template import compile_template
from sizing.valuation.trials.typical_days import TypicalDays

_PENALTY = 50.0  # for a broken limit, in units of the costliest diesel


class Programme:
    """Flows are means over the real steps that a typical one stands for, in model units.

    Attributes:
        flows: The columns of a step's variables, as `[variable, class of years, typical step]`.
        balances: The rows of the demand balances, as `[demand point, class, typical step]`.
        values: After `solve`, by column; the capacities come first. `duals` is by row.
    """

    def __init__(self, problem: Problem, days: TypicalDays) -> None:
        self.problem, self.days = problem, days
        self.template = template = compile_template(problem)
        self._shape = (len(days.year_weights), len(days.counts))
        self._data = np.array(
            [np.ones(self._shape), *(days.averaged(problem.series[k]) for k in template.series)]
        )
        self._columns: list[np.ndarray] = []  # of cost, lower and upper bound
        self._rows: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        running_costs = self._add_first_stage()
        self.flows = self.add_columns((len(template.columns), *self._shape))
        self._add_steps()
        costs = (template.diesel_cost + _PENALTY * template.violation)[:, None, None] * days.counts
        year = self.add_rows(np.zeros(self._shape[0]), np.inf)
        self.add_terms(year, running_costs, 1.0)
        self.add_terms(year[:, None], self.flows, -costs)

    def add_columns(
        self, shape: tuple[int, ...], cost: Any = 0.0, lower: Any = 0.0, upper: Any = np.inf
    ) -> np.ndarray:
        first = sum(part.shape[1] for part in self._columns)
        self._columns.append(
            np.array([np.broadcast_to(v, shape).ravel() for v in (cost, lower, upper)])
        )
        return first + np.arange(self._columns[-1].shape[1]).reshape(shape)

    def add_rows(self, lower: Any, upper: Any) -> np.ndarray:
        first, ends = sum(part.shape[1] for part in self._rows), np.broadcast_arrays(lower, upper)
        self._rows.append(np.array([end.ravel() for end in ends], dtype=float))
        return first + np.arange(ends[0].size).reshape(ends[0].shape)

    def add_terms(self, rows: Any, columns: Any, factors: Any) -> None:
        entries = np.array([part.ravel() for part in np.broadcast_arrays(rows, columns, factors)])
        self._entries.append(entries[:, entries[2] != 0])

    def solve(self, tolerance: float) -> float:
        """The least cost. If there are build decisions, the duals are those of the best choice."""
        (cost, lower, upper), rows = np.hstack(self._columns), np.hstack(self._rows)
        row, column, factor = np.hstack(self._entries)
        matrix = sparse.csc_array(
            (factor, (row.astype(int), column.astype(int))), (rows.shape[1], len(cost))
        )
        highs = quiet_highs()
        integers = np.zeros(len(cost), dtype=np.int32)
        integers[self._decisions] = 1
        highs.passModel(
            *(len(cost), rows.shape[1], matrix.nnz, int(highspy.MatrixFormat.kColwise)),
            *(int(highspy.ObjSense.kMinimize), 0.0, cost, lower.copy(), upper.copy(), *rows),
            *(matrix.indptr, matrix.indices, matrix.data, integers),
        )
        if len(chosen := self._decisions):
            highs.setOptionValue("mip_rel_gap", 1e-7)
            highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
            _run(highs)
            built = np.round(np.array(highs.getSolution().col_value)[chosen])
            highs.changeColsIntegrality(len(chosen), chosen, np.zeros(len(chosen), dtype=np.uint8))
            highs.changeColsBounds(len(chosen), chosen, built, built)
        # An interior point is far quicker here, and gives the middle of the prices that fit.
        highs.setOptionValue("solver", "ipx")
        highs.setOptionValue("run_crossover", "off")
        highs.setOptionValue("ipm_optimality_tolerance", tolerance)
        _run(highs)
        solution = highs.getSolution()
        self.values, self.duals = np.array(solution.col_value), np.array(solution.row_dual)
        return float(highs.getObjectiveValue())

    def _add_first_stage(self) -> np.ndarray:
        weights = self.days.year_weights
        objective = replace(
            Objective.least_cost(self.problem), weights=weights, scales=np.ones(len(weights))
        )
        model: Any = pyo.ConcreteModel()
        add_investment(model, self.problem, objective)
        variables = list(model.component_data_objects(pyo.Var))
        position = {id(variable): index for index, variable in enumerate(variables)}

        def linear(expression: Any) -> tuple[float, list[int], list[float]]:
            form = generate_standard_repn(expression)
            return form.constant, [position[id(v)] for v in form.linear_vars], form.linear_coefs

        costs, (_, columns, factors) = np.zeros(len(variables)), linear(model.total_cost.expr)
        costs[columns] = factors
        lower, upper = np.array([(v.lb, np.inf if v.ub is None else v.ub) for v in variables]).T
        self.add_columns(costs.shape, costs, lower, upper)
        is_open = np.array([v.is_binary() for v in variables]) & (lower < upper)
        self._decisions = np.flatnonzero(is_open).astype(np.int32)
        self._fixed = np.append(1.0, np.where(lower == upper, lower, np.nan))
        for row in model.component_data_objects(pyo.Constraint):
            constant, columns, factors = linear(row.body)
            least = row.lb - constant if row.has_lb() else -np.inf
            added = self.add_rows(least, row.ub - constant if row.has_ub() else np.inf)
            self.add_terms(added, columns, factors)
        return np.array([position[id(variable)] for variable in model.running_cost.values()])

    def _add_steps(self) -> None:
        template, days, classes = self.template, self.days, self._shape[0]
        carried = template.carried.tolist()
        before, day_starts, month_ends = {}, {}, {}
        for column in carried:
            levels = self.flows[column].reshape(classes, -1, days.steps_a_day)
            day_starts[column] = starts = self.add_columns(levels.shape[:2])
            month_ends[column] = ends = self.add_columns((classes, days.month_of[-1] + 1))
            before[column] = np.dstack([starts, levels[..., :-1]]).reshape(self._shape)
            month = self.add_rows(np.zeros(ends.shape), 0.0)
            self.add_terms(month, ends, 1.0)
            self.add_terms(month, np.roll(ends, 1, axis=1), -1.0)
            self.add_terms(month[:, days.month_of], starts, days.days)
            self.add_terms(month[:, days.month_of], levels[..., -1], -days.days)
            # A month of one day ends as that day does.
            alone = np.flatnonzero(np.bincount(days.month_of, days.days)[days.month_of] == 1)
            same = self.add_rows(np.zeros((classes, len(alone))), 0.0)
            self.add_terms(same, levels[:, alone, -1], 1.0)
            self.add_terms(same, ends[:, days.month_of[alone]], -1.0)

        rows = {}
        for index, limit in enumerate(template.limits):
            if limit.is_row:
                rows[limit.index] = self._add_limit(index, self._data)
            elif limit.index not in carried:
                if self._follows_line(index):
                    continue
                self._bound(self.flows[limit.index], index, self._data)
            else:
                ends = month_ends[limit.index]
                others = [ends, self.flows[limit.index], day_starts[limit.index]]
                for levels in [ends[:, -1]] if limit.last_step_only else others:
                    self._bound(levels, index, np.ones((1, *levels.shape)))
        for row, column, lag, series, value in template.matrix.tolist():
            factors = value * self._data[series] / (days.merged if column in carried else 1)
            self.add_terms(rows[row], before[column] if lag else self.flows[column], factors)
        points = range(len(self.problem.system.demand_points))
        self.balances = np.array([rows[template.row_of["demand_balance", j]] for j in points])

    def _follows_line(self, index: int) -> bool:
        """Rate a station with one line by that line, which saves a row in every step."""
        problem, chosen = self.problem, self._limit_terms(index, self._data)[1]
        kind, site = problem.capacities[chosen[0][0]].key if chosen else ("", 0)
        if kind != "station" or problem.system.sites[site].pumping:
            return False
        line = problem.column["line", problem.links_at_site(site)[0]]
        if problem.capacities[line].minimum > 0:
            return False
        self.add_terms(self.add_rows(0.0, np.inf), [chosen[0][0], line], [1.0, -1.0])
        return True

    def _limit_terms(self, index: int, data: np.ndarray) -> tuple[np.ndarray, list[Any]]:
        """A limit's constant, and its factors on the capacities that are yet to be chosen."""
        terms, constant, chosen = self.template.limit_terms, np.zeros(data.shape[1:]), []
        for _, series, capacity, value in terms[terms["limit"] == index].tolist():
            if np.isnan(self._fixed[capacity]):
                chosen.append((capacity - 1, value * data[series]))
            else:
                constant += value * data[series] * self._fixed[capacity]
        return constant, chosen

    def _add_limit(self, index: int, data: np.ndarray) -> np.ndarray:
        side, (constant, chosen) = self.template.limits[index].side, self._limit_terms(index, data)
        rows = self.add_rows(constant if side <= 0 else -np.inf, constant if side >= 0 else np.inf)
        for capacity, factors in chosen:
            self.add_terms(rows, capacity, -factors)
        return rows

    def _bound(self, columns: np.ndarray, index: int, data: np.ndarray) -> None:
        # The solver's presolve turns the rows with one term back into bounds.
        self.add_terms(self._add_limit(index, data), columns, 1.0)


def _run(highs: Any) -> None:
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        highs.clearSolver()
        highs.setOptionValue("solver", "choose")
        highs.run()
    if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
        raise HeadraceError(
            f"HiGHS could not try a portfolio ({highs.modelStatusToString(status)}). Check that "
            "flows, heads and demand are in the right units."
        )
