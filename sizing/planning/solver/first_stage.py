"""The Pyomo first stage as a HiGHS model, to which a search adds its cuts."""

from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn
from scipy import sparse

from headrace_core.errors import HeadraceError
from sizing.planning.model.investment import Objective, add_investment, build_decisions
from sizing.planning.model.problem import Problem
from sizing.planning.simplex.highs import quiet_highs

_DECIDED = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)


class FirstStage:
    """The capacities come first among its columns.

    Attributes:
        lower: The least of each capacity, which is zero at a site that need not be built.
        upper: The most.
        decisions: The capacities that are build decisions.
        cuts: How many cuts it has.
    """

    def __init__(self, problem: Problem, objective: Objective) -> None:
        self._highs = quiet_highs()
        self.cuts = 0
        self._sizes = np.arange(len(problem.capacities), dtype=np.int32)
        self._running_costs = self._add_investment(problem, objective)
        self._usable = _usable_ratings(problem)
        for column, others, factor, least in self._usable:
            factors = np.append(-1.0, np.full(len(others), factor))
            self._add_rows(np.array([column, *others]), factors, -least)

    def minimise(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        """A bound on the designs within these limits, and the design that attains it.

        A build decision that the limits leave open may come out as a fraction. The bound is
        infinite if they leave no design.
        """
        highs = self._highs
        highs.changeColsBounds(len(self._sizes), self._sizes, lower, upper)
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus()) not in _DECIDED:
            raise HeadraceError(
                f"HiGHS could not choose the next design ({highs.modelStatusToString(status)}). "
                "Check the units of the costs, or try `solver: {method: extensive}`."
            )
        if status == highspy.HighsModelStatus.kInfeasible:
            return np.inf, lower
        sizes = np.array(highs.getSolution().col_value[: len(self._sizes)])
        return float(highs.getObjectiveValue()), np.clip(sizes, lower, upper)

    def limits(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The range of every capacity, with the build decisions held as in `sizes`."""
        lower, upper = self._minimum.copy(), self.upper.copy()
        lower[self.decisions] = upper[self.decisions] = sizes[self.decisions]
        for column, decision in self.decided_by.items():
            lower[column] *= sizes[decision]
            upper[column] *= sizes[decision]
        return lower, upper

    def within_limits(self, sizes: np.ndarray) -> np.ndarray:
        """`sizes` within their range, and without ratings that could never be used."""
        sizes = np.clip(sizes, *self.limits(sizes))
        for column, others, factor, least in self._usable:
            sizes[column] = min(sizes[column], factor * sizes[others].sum() + least)
        return sizes

    def _add_investment(self, problem: Problem, objective: Objective) -> np.ndarray:
        model: Any = pyo.ConcreteModel()
        add_investment(model, problem, objective)
        variables = list(model.component_data_objects(pyo.Var))
        position = {id(variable): index for index, variable in enumerate(variables)}
        lower = np.array([variable.lb for variable in variables], dtype=float)
        upper = np.array([np.inf if v.ub is None else v.ub for v in variables], dtype=float)
        self._highs.addVars(len(variables), lower, upper)
        self.lower, self.upper = lower[self._sizes], upper[self._sizes]
        self.decisions = np.flatnonzero([v.is_binary() for v in variables]).astype(np.int32)
        self.decided_by = build_decisions(problem)
        self._minimum = np.array([capacity.minimum for capacity in problem.capacities])

        def linear(expression: Any) -> tuple[float, int, np.ndarray, np.ndarray]:
            form = generate_standard_repn(expression)
            columns = np.array([position[id(v)] for v in form.linear_vars], dtype=np.int32)
            return form.constant, len(columns), columns, np.array(form.linear_coefs, dtype=float)

        _, count, *self._total_cost = linear(model.total_cost.expr)
        self._highs.changeColsCost(count, *self._total_cost)
        for row in model.component_data_objects(pyo.Constraint):
            constant, *terms = linear(row.body)
            least = row.lb - constant if row.has_lb() else -np.inf
            self._highs.addRow(least, row.ub - constant if row.has_ub() else np.inf, *terms)
        return np.array([position[id(variable)] for variable in model.running_cost.values()])

    def _add_columns(self, *shape: int) -> np.ndarray:
        first, count = self._highs.getNumCol(), int(np.prod(shape))
        self._highs.addVars(count, np.zeros(count), np.full(count, np.inf))
        return first + np.arange(count).reshape(shape)

    def _add_rows(self, columns: np.ndarray, factors: np.ndarray, least: Any = 0.0) -> None:
        """Add `sum(factors * columns) >= least`, summed along the last axis."""
        count = columns.size // columns.shape[-1]
        rows = np.repeat(np.arange(count), columns.shape[-1])
        entries = (np.broadcast_to(factors, columns.shape).ravel(), (rows, columns.ravel()))
        matrix = sparse.csr_array(entries, shape=(count, self._highs.getNumCol()))
        matrix.eliminate_zeros()
        self._highs.addRows(
            *(count, np.zeros(count) + least, np.full(count, np.inf)),
            *(matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data),
        )


def _usable_ratings(problem: Problem) -> list[tuple[int, list[int], float, float]]:
    """Each is `capacity <= factor * sum(others) + least`, past which a rating is never used.

    A line carries no more than its station gives or takes, and a station no more than its lines.
    Cuts would take many rounds to learn that.
    """
    column, capacities, usable = problem.column, problem.capacities, []
    for k, link in enumerate(problem.links):
        factor = 1 / link.efficiency if problem.system.sites[link.site].pumping else 1.0
        line = column["line", k]
        usable.append((line, [column["station", link.site]], factor, capacities[line].minimum))
    for site in range(len(problem.system.sites)):
        lines = [column["line", k] for k in problem.links_at_site(site)]
        station = column["station", site]
        usable.append((station, lines, 1.0, capacities[station].minimum))
    return usable
