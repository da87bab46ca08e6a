"""The uncertainty stage: how sure the ranking is, and what moves the system's cost."""

import logging
from functools import partial
from typing import Any

import pandas as pd

from pipelines.forking import side_by_side
from pipelines.readers.tables import write_table
from pipelines.results.folder import FORMAT_VERSION, RunFolder
from pipelines.results.reading import read_result_table
from pipelines.results.technologies import PRESENTATION
from pipelines.study.schema import Study

logger = logging.getLogger(__name__)

_SIZING_TIME_SHARE = 0.4


def run_uncertainty(study: Study, run: RunFolder) -> None:
    """Publish uncertainty/: the sites' ranges, the system's sensitivities, and a summary."""
    section = study.uncertainty
    assert section is not None
    has_gauges = study.hydrology is None or bool(study.hydrology.gauges)
    section = section.model_copy(update={"source_flow_spread": section.of_flow_source(has_gauges)})
    price_year = {"price_year": study.price_year} if study.engineering_price_year else {}
    summary: dict[str, Any] = {
        **price_year,
        "samples": section.samples,
        "seed": section.seed,
        "spreads": section.model_dump(exclude={"samples", "seed"}),
    }
    tasks = {}
    if study.sizing is not None:
        from pipelines.stages.sensitivity import system_sensitivity

        tasks["sensitivity"] = partial(system_sensitivity, study, section, run)
    if study.siting is not None:
        logger.info("Drawing %s samples of the sites", f"{section.samples:,}")
        tasks["sites"] = partial(_site_ranges, study, run)
    found = side_by_side(list(tasks.values()), run.workers.threads)
    tables = dict(zip(tasks, found, strict=True))
    if (sites := tables.get("sites")) is not None:
        summary["ranking"] = {
            str(name): _sureness(own) for name, own in sites.groupby("technology", sort=False)
        }
        for name, sure in summary["ranking"].items():
            if sure["sites"] > sure["top"]:
                kept = f"{sure['expected_to_stay']:.1f} of the best {sure['top']} stay there"
                run.headline(f"{PRESENTATION[name].abbreviation} ranking", f"on average {kept}")
    if (inputs := tables.get("sensitivity")) is not None:
        risks = inputs[inputs["rise_usd"] > 0].sort_values("rise_usd", ascending=False)
        summary["risks"] = risks[["input", "risk", "rise_usd", "rise_share"]].to_dict("records")
        for risk in summary["risks"][:1]:
            run.headline("Largest risk", f"{risk['risk']}: {risk['rise_share']:+.0%} of the cost")
    for name, table in tables.items():
        with run.publish(f"uncertainty/{name}.csv") as draft:
            write_table(table.assign(**price_year, format_version=FORMAT_VERSION), draft)
    run.publish_json("uncertainty/summary.json", summary)


def estimate_uncertainty(study: Study) -> tuple[float, float]:
    """Seconds on two cores, and peak memory in GB."""
    assert study.uncertainty is not None
    seconds = 2 + 0.002 * study.uncertainty.samples * bool(study.siting)
    if study.sizing is not None:
        from pipelines.stages.sizing import estimate_sizing

        seconds += _SIZING_TIME_SHARE * estimate_sizing(study)[0]
    return seconds, 0.8


def _site_ranges(study: Study, run: RunFolder) -> pd.DataFrame:
    from pipelines.inputs.cost_models import read_cost_model
    from pipelines.stages.flows import load_flows
    from siting.schemes.registry import TECHNOLOGIES
    from siting.uncertainty.ranking import Sampling, sample_ranking

    section, siting = study.uncertainty, study.siting
    assert section is not None and siting is not None
    sites = read_result_table(run.path / "sites.csv")
    ranked_by = {name: TECHNOLOGIES[name].ranked_by(siting) for name in set(sites["technology"])}
    quoted = {
        name: column if column.endswith("_usd_mwh") else PRESENTATION[name].usual_cost
        for name, column in ranked_by.items()
    }
    sampling = Sampling(section, section.samples, section.seed)
    ranges = sample_ranking(
        sites, load_flows(run), read_cost_model(study), siting, sampling, quoted, run.workers
    )
    cost_column = sites["technology"].map(quoted)
    plain = {
        "cost_usd_mwh": [sites.at[row, column] for row, column in cost_column.items()],
        "cost_column": cost_column,
        "ranked_by": sites["technology"].map(ranked_by),
    }
    described = [name for name in ("technology", "name", "rank") if name in sites]
    return pd.concat([sites[["site_id"]], ranges, sites[described].assign(**plain)], axis=1)


def _sureness(sites: pd.DataFrame) -> dict[str, Any]:
    """How one technology's ten best fare."""
    from siting.uncertainty.ranking import TOP

    chances = sites.sort_values("rank")["top_ten_probability"]
    return {
        "sites": len(sites),
        "top": min(TOP, len(sites)),
        "expected_to_stay": float(chances.head(TOP).sum()),
        "contenders": int((chances >= 0.1).sum()),
    }
