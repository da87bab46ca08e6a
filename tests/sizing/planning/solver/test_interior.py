"""The interior-point method, against the simplex."""

import numpy as np
import pytest

from sizing.planning.model.problem import Problem
from sizing.planning.solver import scenario_pool
from sizing.planning.solver.interior import central_path
from sizing.planning.solver.merged_steps import merge_steps
from sizing.planning.solver.scenario_pool import ScenarioPool
from sizing.planning.solver.step_groups import even_blocks, group_by_load
from tests.sizing.planning.audit import audit
from tests.sizing.planning.systems import (
    ONE_THREAD,
    changed,
    engineered,
    random_basin,
    random_system,
    solve,
)

PENALTY = 4.0


def cases():
    yield random_basin(0, years=1)
    yield random_basin(1, years=1)  # with a cyclic start
    system, scenarios = random_system(2, sites=3, years=1)
    yield changed(system, every_point={"battery": True}, max_diesel_share=0.02), scenarios
    yield changed(system, curtailment=False), scenarios
    yield engineered(system, start_level="cyclic"), scenarios


def random_design(problem, rng):
    """About a fifth of its capacities are zero."""
    typical = np.array([capacity.typical for capacity in problem.capacities])
    return typical * rng.uniform(0, 2, len(typical)) * (rng.random(len(typical)) > 0.2)


def cost(outcome):
    return outcome.diesel_cost + PENALTY * outcome.violation


def model_of(problem, is_merged, is_interior):
    pool = ScenarioPool(problem, ONE_THREAD)
    if is_merged:
        sizes, starts = np.ones(len(problem.capacities)), even_blocks(problem.scenarios.steps, 3)
        pool = merge_steps(pool, [group_by_load(problem, sizes, starts, 4)])
    pool.models[0].is_interior = is_interior
    return pool.models[0]


@pytest.mark.parametrize("is_merged", [False, True])
@pytest.mark.parametrize("case", list(cases()))
def test_it_finds_the_least_cost_and_a_cut_that_touches_it_from_below(case, is_merged):
    problem, rng = Problem(*case), np.random.default_rng(0)
    inside, simplex = (model_of(problem, is_merged, kind) for kind in (True, False))
    designs = np.array([random_design(problem, rng) for _ in range(4)])
    least = np.array([cost(simplex.evaluate(sizes, PENALTY)) for sizes in designs])
    for index, sizes in enumerate(designs):
        outcome = inside.evaluate(sizes, PENALTY)
        slopes = outcome.cuts.slopes.sum(axis=0)
        cut = slopes[0] + designs @ slopes[1:]
        assert [cost(outcome), cut[index]] == pytest.approx([least[index]] * 2, rel=1e-6, abs=1e-6)
        assert (cut <= least * (1 + 1e-6) + 1e-6).all()
    assert not inside.is_warm, "the simplex had to take over"


def test_a_window_between_the_levels_of_an_optimum_costs_what_it_did_there():
    steps, taken_over = np.arange(7, 25), 0
    for problem in (Problem(*case) for case in cases()):
        model = model_of(problem, False, True)
        sizes = random_design(problem, np.random.default_rng(2))
        costs = model.template.diesel_cost + PENALTY * model.template.violation
        year = model.dispatch(sizes, costs[:, None])
        part = model.part(steps, year)
        window = part.dispatch(sizes, costs[:, None])
        assert (costs @ window).sum() == pytest.approx((costs @ year)[steps].sum(), abs=1e-6)
        taken_over += part.is_warm
    # Levels fixed at both ends can leave no inside, and then the simplex is needed.
    assert taken_over <= 1


def test_the_simplex_takes_over_where_it_stops_short(monkeypatch):
    monkeypatch.setattr(central_path, "_MAX_ITERATIONS", 2)
    problem = Problem(*random_basin(0, years=1))
    sizes = random_design(problem, np.random.default_rng(1))
    costs = [
        cost(model_of(problem, False, kind).evaluate(sizes, PENALTY)) for kind in (True, False)
    ]
    assert costs[0] == pytest.approx(costs[1])


def test_a_cascade_sized_by_it_has_the_same_optimum_and_obeys_the_rules(monkeypatch):
    system, scenarios = random_system(13, sites=3, points=1, years=1, rivers=True)
    expected = solve(system, scenarios, method="extensive")
    monkeypatch.setattr(scenario_pool, "suits_interior", lambda _, steps: steps == 32)
    plan = solve(system, scenarios)
    assert plan.relaxed_objective_usd == pytest.approx(expected.relaxed_objective_usd, rel=5e-6)
    assert plan.lower_bound_usd <= expected.relaxed_objective_usd * (1 + 1e-7)
    audit(system, scenarios, plan.design, plan.dispatch)
