"""Turn a scenario's cheapest dispatch into one that a plant could follow.

Stations and batteries run one way at a time (equations 14-18), and reservoirs spill only when
full. The linear model knows neither rule, so steps that break one are closed to the lesser flow
and the scenario is solved again.
"""

from contextlib import suppress
from dataclasses import dataclass
from itertools import count

import numpy as np

from headrace_core.errors import HeadraceError
from sizing.planning.model.problem import Problem
from sizing.planning.solver.late_spills import Basin, put_off_spills
from sizing.planning.solver.scenario_model import ScenarioModel
from sizing.planning.solver.template import Template

FLOW_TOLERANCE = 1e-7  # flows below this share of the peak demand are the solver's rounding
# Costs that only break ties, as shares of the costliest diesel.
_EARLY_SPILL_COST = 1e-3
_VIOLATION_COST = 1e3
_ROUNDS_BEFORE_FIXING_ALL = 12
_WINDOW_STEPS = 240


@dataclass(frozen=True)
class Reversible:
    """The columns of a station or battery: those that give power and those that take it."""

    generating: list[int]
    consuming: list[int]
    spill: int | None


@dataclass(frozen=True)
class Run:
    """A dispatch as `[column, step]`, and by column the level before the first step."""

    values: np.ndarray
    start_levels: np.ndarray


@dataclass(frozen=True)
class OperatingLimits:
    """Where the rules apply among a template's columns."""

    reversibles: list[Reversible]
    rivers: list[list[Basin]]  # from each topmost reservoir to the last pool below it
    cascade: list[Basin]  # the reservoirs that spill into another pool
    is_cyclic: bool
    costs: np.ndarray

    @classmethod
    def of(cls, problem: Problem, template: Template) -> "OperatingLimits":
        column, system = template.columns, problem.system
        reversibles = [
            Reversible(
                [column["to_demand", k] for k in links],
                [column["to_pump", k] for k in links],
                column["spill", i],
            )
            for i, site in enumerate(system.sites)
            if site.pumping and (links := problem.links_at_site(i))
        ]
        reversibles += [
            Reversible([column["discharge", j]], [column["charge", j]], None)
            for j, point in enumerate(system.demand_points)
            if point.battery
        ]
        pools = problem.rivers.pools
        basins = [
            Basin(
                column["spill", p],
                column.get(("level", p)),
                problem.column.get((pool.kind, pool.site)),
            )
            for p, pool in enumerate(pools)
        ]
        rivers, passed = [], set()
        for top in problem.rivers.top_down:
            if top not in passed and pools[top].kind != "intake":
                river = [top]
                while (below := pools[river[-1]].spills_to) is not None:
                    river.append(below)
                passed.update(river)
                rivers.append([basins[p] for p in river])
        cascade = [
            basin
            for basin, pool in zip(basins, pools, strict=True)
            if pool.kind != "intake" and pool.spills_to is not None
        ]
        costs = template.diesel_cost + _VIOLATION_COST * template.violation + template.tie_breakers
        return cls(reversibles, rivers, cascade, system.start_level == "cyclic", costs)


def dispatch_within_limits(model: ScenarioModel, limits: OperatingLimits, sizes: np.ndarray) -> Run:
    """The dispatch of a design that obeys the rules. What it closes stays closed in `model`."""
    for rounds in count(1):
        values = _with_late_spills(model.dispatch(sizes, limits.costs[:, None]), limits, sizes)
        closed = _close_conflicts(values, limits, every_step=rounds == _ROUNDS_BEFORE_FIXING_ALL)
        if not closed.any():
            break
        model.held_at_zero = closed if model.held_at_zero is None else model.held_at_zero | closed
    values = _with_less_bypass(model, values, limits, sizes)
    return Run(values, values[:, -1].copy())


def dispatch_again(model: ScenarioModel, limits: OperatingLimits, sizes: np.ndarray) -> Run:
    """The cheaper of the dispatches with and without the steps closed for an earlier design."""
    kept = dispatch_within_limits(model, limits, sizes)
    closed, model.held_at_zero = model.held_at_zero, None
    if closed is None:
        return kept
    fresh = dispatch_within_limits(model, limits, sizes)
    if limits.costs @ fresh.values.sum(axis=1) < limits.costs @ kept.values.sum(axis=1):
        return fresh
    model.held_at_zero = closed
    return kept


def _with_late_spills(values: np.ndarray, limits: OperatingLimits, sizes: np.ndarray) -> np.ndarray:
    for river in limits.rivers:
        put_off_spills(values, river, sizes, limits.is_cyclic)
    values[values < FLOW_TOLERANCE / 100] = 0
    return values


def _bypassed(values: np.ndarray, cascade: list[Basin], sizes: np.ndarray) -> np.ndarray:
    """By step, the water that leaves reservoirs with room, past their turbines."""
    bypassed = np.zeros(values.shape[1])
    for basin in cascade:
        has_room = values[basin.level] < sizes[basin.capacity] - FLOW_TOLERANCE
        bypassed += values[basin.spill] * (has_room & (values[basin.spill] > FLOW_TOLERANCE))
    return bypassed


def _with_less_bypass(
    model: ScenarioModel, values: np.ndarray, limits: OperatingLimits, sizes: np.ndarray
) -> np.ndarray:
    """Price early spills in a cascade, so only those stay that save diesel at a station below.

    Ending the others changes what the stations generate, so the solver has to do it. It takes
    weeks at a time, since a pivot in a long cascade costs in proportion to the steps.
    """
    length = min(_WINDOW_STEPS, model.steps)
    bypassed = _bypassed(values, limits.cascade, sizes)
    for offset in (0, length // 2, 0):
        if not bypassed.any():
            break
        costs, trial = _costs_of_early_spills(values, limits, sizes), values.copy()
        closed = _close_other_direction(values, limits)
        for start in range(offset, model.steps, length):
            steps = np.arange(start - 1, min(start + length, model.steps))
            if bypassed[steps[1:]].any():
                part = model.part(steps, values)
                part.held_at_zero = closed[:, steps]
                # Rounding can leave no dispatch between the levels, and then the old one stands.
                with suppress(HeadraceError):
                    trial[:, steps[1:]] = part.dispatch(sizes, costs[:, steps])[:, 1:]
        trial = _with_late_spills(trial, limits, sizes)
        left = _bypassed(trial, limits.cascade, sizes)
        if left.sum() < bypassed.sum() and not _close_conflicts(trial, limits, False).any():
            values, bypassed = trial, left
    return values


def _costs_of_early_spills(
    values: np.ndarray, limits: OperatingLimits, sizes: np.ndarray
) -> np.ndarray:
    costs = np.repeat(limits.costs[:, None], values.shape[1], axis=1)
    for basin in limits.cascade:
        is_full = values[basin.level] >= sizes[basin.capacity] - FLOW_TOLERANCE
        overflows = is_full & (values[basin.spill] > FLOW_TOLERANCE)
        costs[basin.spill] = _EARLY_SPILL_COST * ~overflows
        costs[basin.level] = -_EARLY_SPILL_COST * overflows
    return costs


def _close_other_direction(values: np.ndarray, limits: OperatingLimits) -> np.ndarray:
    """The flows to close so that every machine keeps its direction in every step."""
    closed = np.zeros(values.shape, dtype=bool)
    for machine in limits.reversibles:
        consumes = values[machine.consuming].any(axis=0)
        closed[machine.generating], closed[machine.consuming] = consumes, ~consumes
        if machine.spill is not None:
            closed[machine.spill] = consumes
    return closed


def _close_conflicts(values: np.ndarray, limits: OperatingLimits, every_step: bool) -> np.ndarray:
    """The flows to close, by column and step. `every_step` also settles steps with no conflict."""
    closed = np.zeros(values.shape, dtype=bool)
    for machine in limits.reversibles:
        generated, consumed = (
            values[machine.generating].sum(axis=0),
            values[machine.consuming].sum(axis=0),
        )
        spills = np.zeros_like(generated) if machine.spill is None else values[machine.spill]
        conflict = (consumed > 0) & (generated + spills > 0)
        if every_step and conflict.any():
            conflict[:] = True
        keeps_consuming = (consumed > generated) & (spills == 0)
        closed[machine.generating] = conflict & keeps_consuming
        closed[machine.consuming] = conflict & ~keeps_consuming
    return closed
