"""The whole page: the answer first, then the sections that ran."""

import logging
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from pipelines.forking import side_by_side
from pipelines.report.assumptions import run_warnings
from pipelines.report.blocks import Section, prose
from pipelines.report.results import Results
from pipelines.report.templates import plotly_script, render
from pipelines.results.labels import DOUBTS

logger = logging.getLogger(__name__)

# Each module's `section`, and the study key that calls for it. The others are never imported.
_SECTIONS = {
    "first_page.decision": "sizing",
    "first_page.system_map": "sizing",
    "first_page.risks": "sizing",
    "sites.explorer": "siting",
    "sites.sheets": "siting",
    "river_plan": "siting",
    "supply": "siting",
    "sizing": "sizing",
    "portfolio": "sizing.portfolio",
    "uncertainty": "uncertainty",
    "sweeps": "sizing.sweeps",
    "replay": "sizing.replay",
    "finance": "finance",
    "climate": "climate",
    "reliability": "reliability",
    "hybrid": "reliability.wind",
    "microgrid": "microgrid",
    "assumptions": "name",
    "appendix": "sizing",
}
_SLOW_SECTIONS = {"sites.explorer", "sites.sheets"}
_SITING = ("sites", "sheets", "plan", "supply")
_MOST_CAVEATS = 5
_LEAST_WARNINGS = 2
_MOST_KEY_FIGURES = 6
_QUESTIONS = {
    "build": "What to build",
    "cost": "What it costs",
    "saving": "What it saves",
    "reliability": "How reliable it is",
}


def report_html(results: Results, meanwhile: Callable[[], None] = lambda: None) -> str:
    """One self-contained page. `meanwhile` is other work for the processes that draw it."""
    modules = [module for module, key in _SECTIONS.items() if results.study.has(key)]
    in_turn = sorted(modules, key=lambda module: module not in _SLOW_SECTIONS)
    tasks: list[Callable[[], Any]] = [partial(_section, results, module) for module in in_turn]
    tasks.insert(slow := len(_SLOW_SECTIONS.intersection(modules)), meanwhile)
    drawn = side_by_side(tasks, results.run.workers.threads)
    del drawn[slow]
    parts = [drawn[in_turn.index(module)] for module in modules]
    sections = [part for part in parts if isinstance(part, Section)]
    missing = [part for part in parts if isinstance(part, str)]
    # The answer starts with the system to build; the sites are what it was chosen from.
    telling = sorted(sections, key=lambda section: section.anchor in _SITING)
    answers = {
        topic: prose(text)
        for topic in _QUESTIONS
        if (text := " ".join(getattr(section, topic) for section in telling).strip())
    }
    caveats = missing + [caveat for section in sections for caveat in section.caveats]
    warnings = run_warnings(results)
    # The caveats already name the doubts about the answer's sites, and the appendix the bounds.
    told = [*(f"`{flag}`" for flag in DOUBTS), "lower bound"]
    general = [text for text in warnings if not any(words in text for words in told)]
    shown = general[: max(_MOST_CAVEATS - len(caveats), _LEAST_WARNINGS)]
    counted = [part for part in telling if not (results.study.sizing and part.anchor in _SITING)]
    figures = [figure for section in counted for figure in section.key_figures.items()]
    return render(
        "page.html",
        name=results.study.name,
        date=results.manifest.get("written_utc", "")[:10],
        questions=_QUESTIONS,
        answers=answers,
        exhibits={name: shown for section in sections for name, shown in section.exhibits.items()},
        risks=[prose(text) for section in sections for text in section.risks],
        risks_note=prose("".join(section.risks_note for section in sections)),
        caveats=[prose(text) for text in caveats + shown],
        further_warnings=len(warnings) - len(shown),
        key_figures=figures[:_MOST_KEY_FIGURES],
        sections=[section for section in sections if section.title],
        plotly=plotly_script(),
    )


def _section(results: Results, module: str) -> Section | str | None:
    """A module's section if it has one to give, or else the words for why it is missing."""
    try:
        return import_module(f"pipelines.report.{module}").section(results)
    # One chart that fails must not cost the reader the rest of a long run's report.
    except Exception as error:
        missing = (
            f"The report lacks its `{module}` part, which failed with {type(error).__name__}. "
            "`.headrace/logs/report.log` says why."
        )
        logger.warning("%s", missing, exc_info=True)
        return missing
