"""Headrace's simplex against HiGHS, on generated programmes and on dispatches."""

import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from headrace_core.errors import HeadraceError
from sizing.planning.model.problem import Problem
from sizing.planning.simplex import dual_simplex
from sizing.planning.simplex.basis import AT_LOWER, BASIC, Basis
from sizing.planning.simplex.dual_simplex import DualSimplex, Matrix
from sizing.planning.simplex.highs import HighsSimplex
from sizing.planning.simplex.programme import LinearProgramme
from sizing.planning.solver.scenario_model import ScenarioModel
from sizing.planning.solver.template import compile_template
from tests.sizing.planning.systems import random_system


def random_matrix(random, rows=30, columns=50):
    """Dense enough for loops within loops, with factors that often cancel."""
    factors = random.choice([-2.0, -1.0, 0.9, 1.0], (rows, columns))
    return Matrix.of(sparse.csc_array(factors * (random.random((rows, columns)) < 0.12)))


def random_costs_and_bounds(random, matrix):
    """Bounds round a point that keeps the rows, and costs that a dual solution bounds."""
    rows, variables = matrix.rows.shape
    structure = matrix.without_activities()
    point = random.normal(0, 3, variables - rows)
    point = np.append(point, structure @ point)
    below, above = random.choice([0.0, 1.0, 20.0, np.inf], (2, variables))
    reduced = random.choice([-1.0, 0.0, 1.0], variables) * random.random(variables)
    reduced[((reduced > 0) & np.isinf(below)) | ((reduced < 0) & np.isinf(above))] = 0
    costs = np.append(reduced[:-rows] + structure.T @ reduced[-rows:], np.zeros(rows))
    return costs, point - below, point + above


def assert_optimal(solution, matrix, costs, lower, upper):
    values, reduced = solution
    rows = matrix.rows.shape[0]
    least = linprog(costs, A_eq=matrix.rows, b_eq=np.zeros(rows), bounds=np.c_[lower, upper]).fun
    assert np.abs(matrix.rows @ values).max() < 1e-7
    assert (values >= lower - 1e-7).all() and (values <= upper + 1e-7).all()
    assert costs @ values == pytest.approx(least, abs=1e-6)
    assert reduced == pytest.approx(costs - matrix.rows.T @ reduced[-rows:], abs=1e-7)
    priced = np.abs(reduced) > 1e-7
    dual_value = reduced[priced] @ np.where(reduced > 0, lower, upper)[priced]
    assert dual_value == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("seed", range(12))
def test_it_finds_the_optimum_and_its_duals_as_costs_and_bounds_change(seed):
    random = np.random.default_rng(seed)
    matrix = random_matrix(random)
    simplex = DualSimplex(matrix, None)
    for _ in range(3):
        costs, lower, upper = random_costs_and_bounds(random, matrix)
        assert_optimal(simplex.solve(costs, lower, upper, costs), matrix, costs, lower, upper)


@pytest.mark.parametrize("seed", range(8))
def test_any_statuses_will_do_as_a_start(seed):
    random = np.random.default_rng(seed)
    matrix = random_matrix(random)
    costs, lower, upper = random_costs_and_bounds(random, matrix)
    programme = LinearProgramme(matrix, Basis(random.integers(0, 3, len(costs), dtype=np.int8)))
    assert_optimal(programme.solve(costs, lower, upper, costs), matrix, costs, lower, upper)


def test_highs_mends_a_singular_start():
    matrix = Matrix.of(sparse.csc_array([[1.0, 2.0], [2.0, 4.0]]))
    programme = LinearProgramme(matrix, Basis(np.int8([BASIC, BASIC, AT_LOWER, AT_LOWER])))
    costs, lower = np.array([1.0, 1.0, 0, 0]), np.array([0, 0, 1.0, 4.0])
    values, _ = programme.solve(costs, lower, np.full(4, np.inf), costs)
    assert isinstance(programme.solver, HighsSimplex)
    assert values == pytest.approx([0, 1, 2, 4])


@pytest.mark.parametrize(
    ("costs", "preferred", "expected"),
    [
        ([1, 1], [1, 1.001], [1, 0]),
        ([1, 1], [1.001, 1], [0, 1]),
        ([1, 1.0001], [1.001, 1.0001], [1, 0]),
    ],
)
def test_a_preference_breaks_ties_and_nothing_else(costs, preferred, expected):
    simplex = DualSimplex(Matrix.of(sparse.csc_array([[1.0, 1.0]])), None)
    lower, upper = np.array([0, 0, 1.0]), np.full(3, np.inf)
    values, reduced = simplex.solve(np.r_[costs, 0.0], lower, upper, np.r_[preferred, 0.0])
    assert values[:2] == pytest.approx(expected)
    assert reduced[2] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(
    ("cost", "lower", "upper", "cause"),
    [
        (1, [0, 2], [1, np.inf], "Infeasible"),
        (1, [3, 2], [1, np.inf], "Infeasible"),
        (-1, [0, 2], [np.inf, np.inf], "nbounded"),
    ],
)
def test_a_programme_without_an_optimum_is_refused(cost, lower, upper, cause):
    programme = LinearProgramme(Matrix.of(sparse.csc_array([[1.0]])), None)
    costs = np.array([cost, 0.0])
    with pytest.raises(HeadraceError, match=cause):
        programme.solve(costs, *np.array([lower, upper], dtype=float), costs)


def dispatch_models(seed):
    problem = Problem(*random_system(seed, sites=3, points=2, years=1, steps=96))
    template = compile_template(problem)
    typical = np.array([capacity.typical for capacity in problem.capacities])
    designs = typical * np.random.default_rng(seed).lognormal(0, 1.5, (4, len(typical)))
    return [ScenarioModel(template, template.data(problem, 0)) for _ in range(2)], designs


@pytest.mark.parametrize("seed", range(4))
def test_a_dispatch_costs_the_same_when_highs_takes_over_halfway(seed, monkeypatch):
    (own, handed_over), designs = dispatch_models(seed)

    def costs(model):
        outcomes = [model.evaluate(sizes, 4.0) for sizes in designs]
        return [outcome.diesel_cost + 4 * outcome.violation for outcome in outcomes]

    expected = costs(own)
    monkeypatch.setattr(dual_simplex, "_EFFORT_PER_ROW", 3)
    assert costs(handed_over) == pytest.approx(expected, abs=1e-6)
    assert isinstance(own._programme.solver, DualSimplex)
    assert isinstance(handed_over._programme.solver, HighsSimplex)


def test_a_pickled_model_needs_no_pivot_for_its_last_design():
    (model, _), designs = dispatch_models(0)
    model.evaluate(designs[0], 4.0)
    copy = pickle.loads(pickle.dumps(model))
    copy.evaluate(designs[0], 4.0)
    assert np.array_equal(copy.current_basis().paired, model.current_basis().paired)
