"""The sizing stage: the cheapest system, its dispatch, and its exports."""

import logging
from functools import partial
from importlib.util import find_spec
from typing import Any

from headrace_core.errors import InputError
from headrace_core.units import HOURS_PER_YEAR
from pipelines.forking import side_by_side
from pipelines.inputs.sizing import SizingInputs, require_section_within_limits
from pipelines.results.folder import FORMAT_VERSION, RunFolder
from pipelines.results.portfolio import publish_portfolio
from pipelines.stages.system_map import find_works, publish_system_map
from pipelines.study.schema import Study
from pipelines.study.sizing import SizingSection
from sizing import planning, valuation
from sizing.candidates.prices import SitingFigures, siting_figures
from sizing.planning.analysis.baselines import figures_for_deciding
from sizing.planning.model.problem import Problem
from sizing.planning.system.accounting import site_costs_usd
from sizing.planning.system.build_options import list_build_options, list_links
from sizing.planning.system.limits import values_per_step
from sizing.valuation.limits import Limits

logger = logging.getLogger(__name__)

SUMMARY = "sizing/summary.json"
# For each flow and level of all scenarios.
_SECONDS_PER_VALUE, _GB_PER_VALUE = 4e-6, 1.2e-6
_PORTFOLIO_SITES, _PORTFOLIO_SECONDS = 6, 60.0  # what a search typically chooses, and takes
_SLOWDOWN_PER_SHORTLISTED_SITE = 0.5  # seasonal reservoirs and build decisions
_QUICK_BUILD_DECISIONS, _QUICK_GAP = 10, 0.005  # more decisions are slow to prove more closely
_COST_AGREEMENT = 0.02  # between siting and the sizing, for a site at one rating
_BASE_GB, _MAX_SOLVER_GB = 0.4, 3.0


def run_sizing(study: Study, run: RunFolder) -> None:
    """Publish sizing/: the summary, the dispatch and the exports that the study asks for."""
    section = study.sizing
    assert section is not None
    if study.basis_caveat and not study.siting:  # or else the costing has said it
        logger.warning("%s", study.basis_caveat)
    _require_exporters(section)
    inputs = SizingInputs(study, run.path, with_chosen_sites=False)
    system, scenarios, said = inputs.system, inputs.scenarios, inputs.from_siting
    sites = len(system.sites) + len(inputs.candidates or ())
    logger.info(
        "Sizing %d site(s) for %d demand point(s), on %d year(s) of %d steps",
        *(sites, len(system.demand_points), scenarios.count, scenarios.steps),
    )
    _warn_of_many_choices(system, section)
    _warn_of_full_year_end(system, sites)
    portfolio = None
    if inputs.candidates is None:
        from_siting = _compare_with_siting(system, said)
        plan = planning.size_system(system, scenarios, section.solver, run.workers)
        summary, gap = plan.summary(), plan.gap
    else:
        portfolio = _choose_portfolio(inputs, inputs.candidates, run)
        plan, system, scenarios = portfolio.plan, portfolio.plan.system, portfolio.scenarios
        rows = inputs.candidates.sites.loc[list(portfolio.site_ids)].iterrows()
        said = {str(name): f for name, row in rows if (f := siting_figures(row.dropna().to_dict()))}
        from_siting = _compare_with_siting(system, said)
        summary, gap = plan.summary() | {"portfolio": portfolio.summary()}, portfolio.gap
    _warn_of_gap(plan, section)
    calendar = {
        "step_hours": section.step_hours,
        "start_month": section.years.start_month,
        "years": "recorded" if section.years.synthetic is None else "generated",
    }
    costs = {"basis": study.basis, "costs": system.costs.model_dump()}

    def analyse() -> dict[str, Any]:
        if portfolio is not None and inputs.candidates is not None:
            _publish_values(portfolio, inputs.candidates, run)
        return figures_for_deciding(plan, scenarios, from_siting, section.solver, run.workers)

    mapping = partial(find_works, study, run, summary)
    figures, works = side_by_side([analyse, mapping], run.workers.threads)
    summary |= figures
    run.publish_json(SUMMARY, {**summary, **calendar, **costs, **_parts(plan, from_siting)})
    with run.publish("sizing/dispatch.nc") as draft:
        dispatch = plan.dispatch.assign_attrs(format_version=FORMAT_VERSION, **calendar)
        sized = [name for name in dispatch.data_vars if dispatch[name].size]
        encoding = {name: {"zlib": True, "complevel": 1} for name in sized}
        dispatch.to_netcdf(draft, engine="netcdf4", encoding=encoding)
    publish_system_map(study, run, works)
    if "mps" in section.export:
        model = planning.to_pyomo(system, scenarios, section.solver.method == "mixed_integer")
        with run.publish("sizing/model.mps") as draft:
            labels = {"symbolic_solver_labels": True}
            model.write(str(draft), format="mps", io_options=labels, int_marker=True)
    if "pypsa" in section.export:
        with run.publish("sizing/network.nc") as draft:
            planning.to_pypsa(system, scenarios, plan.design).export_to_netcdf(draft)

    built = [name for name, site in plan.design.sites.items() if site.built]
    run.headline("Sites to build", ", ".join(built) or "none")
    if "diesel_mw" in summary["capacities"]:
        run.headline("Diesel rating", f"{summary['capacities']['diesel_mw']:,.1f} MW")
    prices = at_prices_of(system.price_year)
    run.headline(
        "Annual cost", f"{plan.annual_cost_usd:,.0f} USD{prices}, within {gap:.3%} of the best"
    )
    run.headline("Cost of energy", f"{summary['unit_cost_usd_kwh']:.4f} USD/kWh{prices}")
    shares = [f"{name} {share:.0%}" for name, share in summary["energy_shares"].items() if share]
    run.headline("Energy", ", ".join(shares))


def _choose_portfolio(
    inputs: SizingInputs, candidates: "valuation.Candidates", run: RunFolder
) -> "valuation.Portfolio":
    section = inputs.section
    portfolio = valuation.choose_portfolio(
        inputs.system, inputs.scenarios, candidates, section.portfolio, section.solver, run.workers
    )
    if portfolio.timed_out:
        logger.warning(
            "The choice of sites stopped at its time limit. A better portfolio may cost up to "
            "%.1f %% less.",
            100 * portfolio.gap,
        )
    return portfolio


def _publish_values(
    portfolio: "valuation.Portfolio", candidates: "valuation.Candidates", run: RunFolder
) -> None:
    """The value of every candidate, and the alternatives."""
    logger.info("Valuing %d candidate(s) at the system's prices", len(candidates))
    publish_portfolio(
        run, portfolio, valuation.value_sites(portfolio.plan, candidates, run.workers)
    )
    run.headline("Candidates considered", f"{len(candidates):,}")


def at_prices_of(price_year: int | None) -> str:
    """What follows a cost in a headline, to name its year."""
    return "" if price_year is None else f" at {price_year} prices"


def check_sizing(study: Study) -> None:
    """Read every series. Sites that the study has yet to find are left out."""
    section = study.sizing
    assert section is not None
    _require_exporters(section)
    require_section_within_limits(section, section.years, _site_count(section))
    inputs = checked_inputs(study)
    Problem(inputs.system, inputs.scenarios)
    if section.portfolio is not None and inputs.candidates is not None:
        Limits.of(inputs.candidates, section.portfolio)


def checked_inputs(study: Study) -> SizingInputs:
    """The inputs as far as they can be known before siting has run."""
    section = study.sizing
    assert section is not None
    is_unnamed = section.shortlist is not None and not section.shortlist.flows
    if study.siting is not None and (is_unnamed or section.takes_own_siting):
        years = section.years.model_copy(update={"choose": "all", "count": None, "synthetic": None})
        own_sites = tuple(
            site.model_copy(update={"downstream": None, "excludes": ()}) for site in section.sites
        )
        known: dict[str, Any] = {"shortlist": None, "portfolio": None, "years": years}
        known |= {"lines": "connected", "sites": own_sites} if section.shortlist else {}
        study = study.model_copy(update={"sizing": section.model_copy(update=known)})
    return SizingInputs(study, None, with_chosen_sites=False)


def estimate_sizing(study: Study) -> tuple[float, float]:
    """Seconds on two cores, and peak memory in GB."""
    section = study.sizing
    assert section is not None
    sites, points, years = _site_count(section), len(section.demand_points), section.years
    count = years.count or (years.synthetic.count if years.synthetic else len(years.recorded()))
    per_step = values_per_step(sites, points, sites * points)
    values = count * per_step * HOURS_PER_YEAR / section.step_hours
    seconds = values * _SECONDS_PER_VALUE
    if section.shortlist:
        seconds *= max(_SLOWDOWN_PER_SHORTLISTED_SITE * sites, 1)
    seconds = min(seconds, section.solver.time_limit_s or seconds)
    if section.portfolio:
        seconds += min(_PORTFOLIO_SECONDS, section.portfolio.time_limit_s or _PORTFOLIO_SECONDS)
    return seconds, _BASE_GB + min(values * _GB_PER_VALUE, _MAX_SOLVER_GB)


def _site_count(section: SizingSection) -> int:
    chosen = section.shortlist
    if chosen is None:
        return len(section.sites) + _PORTFOLIO_SITES * (section.portfolio is not None)
    counts = (chosen.hydropower, chosen.sphs, chosen.diversion, len(chosen.site_ids))
    return len(section.sites) + (sum(count or 0 for count in counts) or 1)


def _require_exporters(section: SizingSection) -> None:
    if "pypsa" in section.export and find_spec("pypsa") is None:
        raise InputError("sizing.export: `pypsa` needs PyPSA. Run `pip install pypsa`.")


def _warn_of_many_choices(system: "planning.System", section: SizingSection) -> None:
    count = sum(option.key[0] == "built" for option in list_build_options(system))
    solver = section.solver
    if count > _QUICK_BUILD_DECISIONS and solver.gap < _QUICK_GAP and solver.time_limit_s is None:
        logger.warning(
            "Proving the best choice among %d sites so closely can take long, above all on one "
            "river. Set `solver: {gap: %g}`, or a `time_limit_s` to get the best found by then.",
            *(count, _QUICK_GAP),
        )


def _kind(site: "planning.Site", technology: str | None) -> str:
    if site.pumping:
        return "sphs" if site.intake else "pumped"
    return "diversion" if technology == "diversion" else "conventional"


def _warn_of_full_year_end(system: "planning.System", sites: int) -> None:
    if system.costs.diesel_plant_usd_kw is not None and system.start_level == "full" and sites:
        logger.warning(
            "Reservoirs that must end the year full cannot serve its last night, which may then "
            "set the diesel rating. `start_level: cyclic` avoids that."
        )


def _warn_of_gap(plan: "planning.Plan", section: SizingSection) -> None:
    if plan.timed_out:
        logger.warning(
            "Sizing stopped at its time limit. The design is the best found so far, and a better "
            "one may cost up to %.2f %% less.",
            100 * plan.gap,
        )
    elif plan.gap > 1.1 * section.solver.gap:
        logger.warning(
            "Power flows one way at a time, which costs %.2f %% more than the lower bound, in "
            "which it need not. The best design that obeys the rule lies in between.",
            100 * (plan.objective_usd / plan.lower_bound_usd - 1) if plan.lower_bound_usd else 100,
        )


def _compare_with_siting(
    system: "planning.System", from_siting: dict[str, SitingFigures]
) -> dict[str, dict[str, Any]]:
    """What siting said of each site, and what the sizing would pay for it at that rating."""
    compared = {}
    for position, site in enumerate(system.sites):
        if (said := from_siting.get(site.name)) is None:
            continue
        size = planning.SiteDesign(
            capacity_mw=said.capacity_mw, reservoir_km3=site.reservoir_km3.min
        )
        ours = site_costs_usd(system, position, size)
        compared[site.name] = said._asdict() | {f"sizing_{key}": usd for key, usd in ours.items()}
        theirs_usd, ours_usd = said.annual_cost_usd, ours["annual_cost_usd"]
        if theirs_usd and abs(ours_usd / theirs_usd - 1) > _COST_AGREEMENT:
            logger.warning(
                "At %.4g MW, %s costs the sizing %.4g million USD a year, where siting said %.4g. "
                "Unless its costs were edited, give both the same discount rate and life.",
                *(said.capacity_mw, site.name, ours_usd / 1e6, theirs_usd / 1e6),
            )
    return compared


def _parts(plan: "planning.Plan", from_siting: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Where each part is, its kind, and what a site costs and gives, beside the `design`."""
    system, dispatch = plan.system, plan.dispatch
    mean_mw = dispatch["weight"].to_numpy() @ dispatch["generation_mw"].to_numpy().mean(axis=2)
    sites = {
        site.name: {
            "at": site.at,
            "kind": _kind(site, from_siting.get(site.name, {}).get("technology")),
            "head_m": site.head_m,
            "downstream": site.downstream,
            "generation_gwh": float(mean_mw[position]) * HOURS_PER_YEAR / 1e3,
            **site_costs_usd(system, position, plan.design.sites[site.name]),
            **({"siting": from_siting[site.name]} if site.name in from_siting else {}),
        }
        for position, site in enumerate(system.sites)
    }
    return {
        "sites": sites,
        "demand_points": {point.name: {"at": point.at} for point in system.demand_points},
        "line_lengths_km": [link.length_km for link in list_links(system)],
    }
