"""One step of the Pyomo model as coefficients, from which arrays give any scenario's matrix.

Every term of the model is a number times at most one series value times at most one variable or
capacity. Stating two steps with symbols for the series reveals them all, in milliseconds.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from sizing.planning.model.operation import add_operation
from sizing.planning.model.problem import Problem
from sizing.planning.system.build_options import Key

_NOW, _BEFORE = 1, 0
# Costs that only break ties, as shares of the costliest diesel.
_TIE_BREAKERS = {"to_demand": 1e-4, "to_pump": 1e-4, "charge": 1e-4, "diesel": 1e-3}


@dataclass(frozen=True)
class Limit:
    """One side of a row, or a bound on a column. Equalities have no `side`."""

    is_row: bool
    index: int
    side: int  # 1 upper, -1 lower, 0 both
    last_step_only: bool


@dataclass(frozen=True)
class Template:
    """Series count from 1 and so do capacities, since position 0 stands for the number one."""

    columns: dict[Key, int]  # a variable's name and part
    series: tuple[Key, ...]
    rows: int
    matrix: np.ndarray  # records of row, column, lag, series, value
    limits: tuple[Limit, ...]
    limit_terms: np.ndarray  # records of limit, series, capacity, value
    capacities: int
    diesel_cost: np.ndarray  # by column
    violation: np.ndarray  # by column
    row_of: dict[Key, int]  # a constraint's name and part, unless it became a bound

    @cached_property
    def tie_breakers(self) -> np.ndarray:
        """By column, small costs against needless throughput and diesel."""
        return np.array([_TIE_BREAKERS.get(name, 0.0) for name, _ in self.columns])

    @cached_property
    def carried(self) -> np.ndarray:
        """The columns that join a step to the next: levels of storage."""
        return np.unique(self.matrix["column"][self.matrix["lag"] == 1])

    def data(self, problem: Problem, scenario: int) -> np.ndarray:
        """A scenario's series as `[series, step]`, below a row of ones."""
        rows = [problem.series[key][scenario] for key in self.series]
        return np.vstack([np.ones(problem.scenarios.steps), *rows])


def compile_template(problem: Problem) -> Template:
    """Compile `add_operation`. Inequalities on a single variable become its bounds."""
    series = tuple(problem.series)
    position = {key: index + 1 for index, key in enumerate(series)}
    model: Any = pyo.ConcreteModel()
    model.size = pyo.Var(range(len(problem.capacities)))
    model.series = pyo.Var(list(position.values()))
    model.step = pyo.Block()
    add_operation(
        model.step, problem, model.size, lambda kind, i, _: model.series[position[kind, i]], 2
    )
    variables = model.step.component_data_objects(pyo.Var)
    keys = dict.fromkeys((v.parent_component().local_name, v.index()[0]) for v in variables)
    columns = {key: index for index, key in enumerate(keys)}

    rows, row_of = 0, {}
    matrix: list[tuple[int, int, int, int, float]] = []
    limits: list[Limit] = []
    limit_terms: list[tuple[int, int, int, float]] = []
    for constraint in model.step.component_data_objects(pyo.Constraint):
        last_step_only = constraint.parent_component().dim() == 1
        if not last_step_only and constraint.index()[1] != _NOW:
            continue
        side = 0 if constraint.equality else 1 if constraint.has_ub() else -1
        bound = constraint.ub if constraint.has_ub() else constraint.lb
        terms = list(_terms(constraint.body - bound, model, columns))
        left = [term for term in terms if term.column is not None]
        is_bound = side != 0 and len(left) == 1 and left[0].series == 0
        divisor = left[0].value if is_bound else 1.0
        limit_terms += [
            (len(limits), term.series, term.capacity, -term.value / divisor)
            for term in terms
            if term.column is None
        ]
        if is_bound:
            side *= int(np.sign(divisor))
            limits.append(Limit(False, left[0].column or 0, side, last_step_only))
        else:
            assert not last_step_only, "a year-end condition must be a bound"
            matrix += [(rows, t.column or 0, t.lag, t.series, t.value) for t in left]
            limits.append(Limit(True, rows, side, False))
            row_of[constraint.parent_component().local_name, constraint.index()[0]] = rows
            rows += 1

    def by_column(expression: Any) -> np.ndarray:
        values = np.zeros(len(columns))
        for term in _terms(expression, model, columns):
            values[term.column] += term.value
        return values

    return Template(
        columns,
        series,
        rows,
        _records(matrix, "row", "column", "lag", "series"),
        tuple(limits),
        _records(limit_terms, "limit", "series", "capacity"),
        len(problem.capacities),
        by_column(model.step.diesel_cost[_NOW]),
        by_column(model.step.violation[_NOW]),
        row_of,
    )


class _Term(NamedTuple):
    value: float
    series: int = 0
    capacity: int = 0
    column: int | None = None
    lag: int = 0


def _terms(expression: Any, model: Any, columns: dict[Key, int]) -> Iterator[_Term]:
    form = generate_standard_repn(expression, quadratic=True)
    assert form.nonlinear_expr is None, "a term may hold one series and one variable"
    products = [
        ((), form.constant),
        *zip([(symbol,) for symbol in form.linear_vars], form.linear_coefs, strict=True),
        *zip(form.quadratic_vars, form.quadratic_coefs, strict=True),
    ]
    for symbols, value in products:
        term = _Term(float(value))
        for symbol in symbols:
            component = symbol.parent_component()
            if component is model.series:
                term = term._replace(series=symbol.index())
            elif component is model.size:
                term = term._replace(capacity=symbol.index() + 1)
            else:
                part, step = symbol.index()
                column = columns[component.local_name, part]
                term = term._replace(column=column, lag=int(step == _BEFORE))
        if term.value != 0:
            yield term


def _records(rows: list[Any], *integer_fields: str) -> np.ndarray:
    return np.array(rows, dtype=[*((name, np.int32) for name in integer_fields), ("value", float)])
