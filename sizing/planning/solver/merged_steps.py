"""Scenarios with similar steps merged: a relaxation that is far quicker to solve.

Within each block of steps, those of a group are added together, and storage is bounded only at the
block's end. Every dispatch of a real scenario adds up to a dispatch of the merged one at the same
cost, so cuts from the merged one hold for the real one.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from sizing.planning.simplex.basis import AT_LOWER, BASIC
from sizing.planning.solver.scenario_model import ScenarioModel
from sizing.planning.solver.scenario_pool import ScenarioPool
from sizing.planning.solver.step_groups import StepGroups
from sizing.planning.solver.template import Template


def merge_steps(
    pool: ScenarioPool, groups: Sequence[StepGroups], template: Template | None = None
) -> ScenarioPool:
    """The pool's scenarios, each merged by its own groups, and stated by this template or its."""
    template = _limited_by_totals(template or pool.template)
    models = []
    for model, (group, block_starts) in zip(pool.models, groups, strict=True):
        adding = sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)))
        totals, starts = model.data @ adding, np.minimum.reduceat(group, block_starts)
        unbounded = np.zeros((len(template.columns), totals.shape[1]), dtype=bool)
        unbounded[template.carried] = True
        unbounded[:, starts - 1] = False
        merged = ScenarioModel(template, np.vstack([totals / totals[0], totals]), unbounded)
        merged.merged_into, merged.block_starts = group, starts
        models.append(merged)
    return ScenarioPool(pool.problem, pool.workers, models)


def spread_basis(merged: ScenarioModel, groups: StepGroups) -> np.ndarray:
    """A basis for the real steps with the merged model's duals: each step runs as its group does.

    The dual simplex then only has to mend the steps that differ, at about a tenth of the pivots.
    """
    template, statuses = merged.template, merged.statuses()
    carried, now = template.carried, template.matrix[template.matrix["lag"] == 0]
    at_block_ends = statuses[carried][:, merged.block_starts - 1]
    statuses[carried] = BASIC
    step = np.hstack([np.zeros((template.rows, len(template.columns))), np.eye(template.rows)])
    step[now["row"], now["column"]] = now["value"]
    # For each level at a bound, some group has a basic flow more. Only one of its steps may.
    square = statuses.copy()
    for group in np.flatnonzero((statuses == BASIC).sum(axis=0) > template.rows):
        flows = np.setdiff1d(np.flatnonzero(statuses[:, group] == BASIC), carried)[::-1]
        basic = np.concatenate([carried, flows])
        square[basic[_dependent_columns(step[:, basic])], group] = AT_LOWER
    spread = square[:, groups.of_step]
    spread[:, np.unique(groups.of_step, return_index=True)[1]] = statuses
    spread[np.ix_(carried, groups.block_starts - 1)] = at_block_ends
    return spread


def _dependent_columns(matrix: np.ndarray) -> list[int]:
    """The columns that those before them span."""
    matrix, dependent = matrix.copy(), []
    for index, column in enumerate(matrix.T):
        pivot = np.abs(column).argmax()
        if abs(column[pivot]) < 1e-9:
            dependent.append(index)
        else:
            matrix -= np.outer(column / column[pivot], matrix[pivot])
    return dependent


def _limited_by_totals(template: Template) -> Template:
    """The template for data that holds a group's means and then its totals, which limit flows."""
    carried = template.carried
    is_level = [not limit.is_row and limit.index in carried for limit in template.limits]
    terms = template.limit_terms.copy()
    terms["series"] += np.where(is_level, 0, len(template.series) + 1)[terms["limit"]]
    return replace(template, limit_terms=terms)
