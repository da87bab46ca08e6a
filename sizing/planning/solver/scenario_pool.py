"""The models of all scenarios, run through Dask and kept warm between rounds."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from headrace_core.parallel import Workers
from sizing.planning.model.problem import Problem
from sizing.planning.solver.interior.scenario import suits_interior
from sizing.planning.solver.scenario_model import ScenarioModel
from sizing.planning.solver.template import compile_template

Result = TypeVar("Result")
# Past this many variables in all, a solver is freed after use and later restarts from its basis.
_RESIDENT_VARIABLES = 3_000_000


class ScenarioPool:
    """A `ScenarioModel` for each scenario of a problem, and the workers that solve them."""

    def __init__(
        self, problem: Problem, workers: Workers, models: list[ScenarioModel] | None = None
    ) -> None:
        if models is None:
            template = compile_template(problem)
            scenarios = range(problem.scenarios.count)
            models = [ScenarioModel(template, template.data(problem, s)) for s in scenarios]
        for model in models:
            model.is_interior = suits_interior(problem, model.steps)
        self.problem, self.workers, self.models = problem, workers, models
        self.template = models[0].template
        self._resident = _RESIDENT_VARIABLES // (len(self.template.columns) * models[0].steps)

    def run(
        self, function: Callable[..., Result], scenarios: Sequence[int], *arguments: Any
    ) -> list[Result]:
        """`function(model, *arguments)` for each scenario. New models start from a used basis."""
        unused = [self.models[s] for s in scenarios if not self.models[s].is_warm]
        warm_model = next((m for m in self.models if m.is_warm and m.unbounded is None), None)
        if unused and warm_model is not None:
            basis = warm_model.current_basis()
            for model in unused:
                model.basis = basis
        tasks = [(self.models[s], s < self._resident, function, arguments) for s in scenarios]
        finished = self.workers.map(_run_task, tasks)
        for scenario, (model, _) in zip(scenarios, finished, strict=True):
            self.models[scenario] = model
        return [result for _, result in finished]


def _run_task(task: tuple[ScenarioModel, bool, Callable[..., Any], Any]) -> tuple[Any, Any]:
    model, stays_resident, function, arguments = task
    result = function(model, *arguments)
    if not stays_resident:
        model.release()
    return model, result
