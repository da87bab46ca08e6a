"""The choice of sites on generated basins, and the relaxations that bound it."""

import numpy as np
import pytest

from sizing.planning.model.investment import build_decisions
from sizing.planning.model.problem import Problem
from sizing.planning.solver.built_sites import BuiltSites
from sizing.planning.solver.merged_steps import merge_steps, spread_basis
from sizing.planning.solver.partly_built import (
    list_catchments,
    partly_built,
    with_catchment_volumes,
)
from sizing.planning.solver.scenario_model import ScenarioModel
from sizing.planning.solver.scenario_pool import ScenarioPool
from sizing.planning.solver.step_groups import group_by_load, group_by_worth
from tests.sizing.planning.solver.test_random_systems import assert_same_optimum
from tests.sizing.planning.systems import (
    ONE_THREAD,
    changed,
    engineered,
    random_basin,
    random_system,
)

PENALTY = 4.0


def random_designs(problem, seed, count):
    rng = np.random.default_rng(seed)
    typical, least, most = np.array(
        [(c.typical, c.minimum, c.maximum) for c in problem.capacities]
    ).T
    for sizes in np.clip(typical * rng.uniform(0, 2, (count, len(typical))), least, most):
        for decision in set(build_decisions(problem).values()):
            sizes[decision] = sizes[decision] > 0.7
        for column, decision in build_decisions(problem).items():
            sizes[column] *= sizes[decision]
        yield sizes


def running_cost(pool, sizes):
    outcome = pool.run(ScenarioModel.evaluate, [0], sizes, PENALTY)[0]
    cost = outcome.diesel_cost + PENALTY * outcome.violation
    assert outcome.cuts.slopes.sum(axis=0) @ np.append(1, sizes) == pytest.approx(cost, abs=1e-6)
    return cost


@pytest.mark.parametrize("seed", range(4))
def test_the_choice_equals_the_extensive_form(seed):
    system, scenarios = random_basin(seed, sites=7, steps=24)
    plan = assert_same_optimum(engineered(system) if seed == 3 else system, scenarios)
    assert 0 < sum(site.built for site in plan.design.sites.values()) < 5


@pytest.mark.parametrize("seed", range(6))
def test_a_whole_design_costs_the_same_without_its_unbuilt_sites_and_with_stores(seed):
    problem = Problem(*random_basin(seed, years=1))
    real, catchments = ScenarioPool(problem, ONE_THREAD), list_catchments(problem)
    template = partly_built(problem, real.template, catchments)
    partly = ScenarioPool(problem, ONE_THREAD, [ScenarioModel(template, real.models[0].data)])
    for sizes in random_designs(problem, seed, 5):
        cost, sites = pytest.approx(running_cost(real, sizes), abs=1e-6), BuiltSites(problem, sizes)
        assert running_cost(ScenarioPool(sites.problem, ONE_THREAD), sites.own(sizes)) == cost
        assert running_cost(partly, with_catchment_volumes(problem, catchments, sizes)) == cost


@pytest.mark.parametrize("seed", range(60, 64))
def test_merged_steps_never_cost_more_than_real_ones(seed):
    system, scenarios = random_basin(seed, sites=3, years=1, steps=64)
    problem = Problem(changed(system, max_diesel_share=0.3, curtailment=seed % 2), scenarios)
    real, designs = ScenarioPool(problem, ONE_THREAD), list(random_designs(problem, seed, 5))
    worth = real.models[0].evaluate(designs[0], PENALTY).cuts.worth.unpacked()
    by_load = merge_steps(real, [group_by_load(problem, designs[0], np.array([0, 20, 44]), 4)])
    by_worth = merge_steps(real, [group_by_worth(problem, designs[0], 0, worth, 12, 2)])
    assert by_load.models[0].steps <= 12 and by_worth.models[0].steps <= 24
    for sizes in designs:
        rough = max(running_cost(by_load, sizes), running_cost(by_worth, sizes))
        assert rough <= running_cost(real, sizes) + 1e-7


def test_a_spread_basis_saves_most_pivots_of_a_seasonal_reservoir():
    problem = Problem(*random_system(1, sites=1, points=1, years=1, steps=400))
    sizes = np.array([c.typical * (50 if c.key[0] == "upper" else 1) for c in problem.capacities])
    cold, warm = ScenarioPool(problem, ONE_THREAD), ScenarioPool(problem, ONE_THREAD)
    groups = group_by_load(problem, sizes, np.arange(0, 400, 40), 8)
    merged = merge_steps(warm, [groups])
    running_cost(merged, sizes)
    warm.models[0].start_from(spread_basis(merged.models[0], groups))
    assert running_cost(warm, sizes) == pytest.approx(running_cost(cold, sizes))
    efforts = [pool.models[0]._programme.solver.effort for pool in (warm, cold)]
    assert efforts[0] < efforts[1] / 2
