"""A study's `portfolio`: every mapped site of some siting runs, with its flows."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

from headrace_core.errors import InputError
from headrace_core.units import HOURS_PER_YEAR
from pipelines.readers.series import to_scenarios
from pipelines.results.site_flows import read_shared_flows
from pipelines.results.site_list import (
    LEVEL_CURVES,
    RunSites,
    complete_sites,
    read_level_curves,
    read_site_list,
)
from pipelines.study.portfolio import PortfolioSection
from pipelines.study.sizing import SITE_FLOWS, SizingSection
from sizing.candidates.edits import require_no_lost_edit
from sizing.candidates.prices import at_price_year
from sizing.valuation.flows import SharedFlows, typical_rows

SITE_MAP = "sites.gpkg"
_MOST_TYPICAL_RIVERS = 8


class MappedSites:
    """The candidates of a portfolio.

    Attributes:
        sites: Rows by site id, with costs in the study's dollars.
    """

    def __init__(
        self, section: SizingSection, own_run: Path | None, price_year: int | None
    ) -> None:
        assert section.portfolio is not None
        self._section = section
        self._files = _files_of(section.portfolio, own_run)
        tables = [_read_map(file).assign(file=number) for number, file in enumerate(self._files)]
        sites = pd.concat(tables)
        sites = sites[~sites.index.duplicated()]
        if both := sorted({site.name for site in section.sites} & set(sites.index)):
            raise InputError(f"Your site {both[0]!r} has the id of a candidate. Rename it.")
        # Network numbers mean something only within one run, whatever the runs are called.
        sites["study"] = [f"{n} {s}" for n, s in zip(sites["file"], sites["study"], strict=True)]
        self.sites = at_price_year(sites, price_year) if len(sites) else sites
        self._runs: dict[tuple[int, ...], tuple[list[pd.Series], sparse.csr_array]] = {}

    def level_curves(self, site_ids: Sequence[str]) -> dict[str, pd.DataFrame]:
        """The curves of those of these sites that have one."""
        curves: dict[str, pd.DataFrame] = {}
        for file in self._files if site_ids else ():
            if (path := file.with_name(LEVEL_CURVES)).is_file():
                curves = read_level_curves(path, site_ids) | curves
        return curves

    def recorded_flows(self, years: list[int], scaling_years: list[int]) -> SharedFlows:
        """The flows in these years, with the gauges scaled as they are over `scaling_years`."""
        records, weights = self._shared(scaling_years)
        month, step_hours = self._section.years.start_month, self._section.step_hours
        is_daily = all(np.diff(r.index[:2])[0] >= np.timedelta64(1, "D") for r in records)
        hours = 24 if is_daily else step_hours
        sources = np.zeros((len(records), len(years), HOURS_PER_YEAR // hours))
        for source, record in zip(sources, records, strict=True):
            # Steady flows have no years of their own.
            is_steady = record.min() == record.max()
            source[:] = record.iloc[0] if is_steady else to_scenarios(record, years, month, hours)
        return self._as_shared(sources, weights)

    def typical_records(self, scaling_years: list[int]) -> dict[str, pd.Series]:
        """A few flows that stand for all, by which years are chosen and generated."""
        records, weights = self._shared(scaling_years)
        typical = {}
        for name, row in self._typical[0].items():
            own = weights[[row]]
            parts = [records[source] * w for source, w in zip(own.indices, own.data, strict=True)]
            if parts:
                typical[name] = pd.concat(parts, axis=1).sum(axis=1, skipna=False).dropna().clip(0)
                typical[name].index = pd.DatetimeIndex(typical[name].index, freq="infer")
                typical[name].attrs = records[own.indices[0]].attrs
        return typical

    def generated_flows(
        self, typical_m3s: Mapping[str, np.ndarray], scaling_years: list[int]
    ) -> SharedFlows:
        """Each flow as the nearest of the `typical_records` in generated years, at its own mean."""
        recorded = self.recorded_flows(self._section.years.recorded(), scaling_years)
        if not typical_m3s:
            return recorded
        rows, nearest = self._typical
        means_m3s = recorded.mean_m3s(self._shared(scaling_years)[1])
        factors = means_m3s / means_m3s[list(rows.values())][nearest]
        weights = sparse.csr_array((factors, (np.arange(len(nearest)), nearest)))
        return self._as_shared(np.array([typical_m3s[name] for name in rows]), weights)

    @cached_property
    def _typical(self) -> tuple[dict[str, int], np.ndarray]:
        """The typical rows of weights by name, and the nearest of them for every row."""
        if self.sites.empty:
            return {}, np.zeros(0, dtype=int)
        years = self._section.years.recorded()
        flows, weights = self.recorded_flows(years, years), self._shared(years)[1]
        rows, nearest = typical_rows(flows, weights, _MOST_TYPICAL_RIVERS)
        places = [*self.sites.index, *(f"the intake of {name}" for name in self.sites.index)]
        return {f"the river at {places[row]}": row for row in rows.tolist()}, nearest

    def _as_shared(self, sources_m3s: np.ndarray, weights: sparse.csr_array) -> SharedFlows:
        return SharedFlows(sources_m3s, weights[: len(self.sites)], weights[len(self.sites) :])

    def _shared(self, scaling_years: list[int]) -> tuple[list[pd.Series], sparse.csr_array]:
        """The shared series of all runs, and the weights on them: of each dam, then each intake."""
        if tuple(scaling_years) in self._runs:
            return self._runs[tuple(scaling_years)]
        records: list[pd.Series] = []
        count, month = len(self.sites), self._section.years.start_month
        entries = [np.zeros((3, 0))]
        for number, file in enumerate(self._files):
            rows, path = np.flatnonzero(self.sites["file"] == number), file.with_name(SITE_FLOWS)
            ids = self.sites.index[rows].tolist()
            for at, sources, *parts in read_shared_flows(path, ids, scaling_years, month):
                for first, part in zip((0, count), (p.tocoo() for p in parts), strict=True):
                    entries.append(
                        np.array([first + rows[at][part.row], len(records) + part.col, part.data])
                    )
                for position in range(sources.shape[1]):
                    records.append(sources.iloc[:, position].astype(float).dropna())
                    records[-1].attrs = {**sources.attrs, "file": str(path)}
        row, column, weight = np.hstack(entries)
        shape = (2 * count, len(records))
        weights = sparse.csr_array((weight, (row.astype(int), column.astype(int))), shape)
        self._runs[tuple(scaling_years)] = records, weights
        return records, weights


def _read_map(file: Path) -> pd.DataFrame:
    """A run's sites. An edit that the sizing would pass over is refused."""
    sites = complete_sites(read_site_list(file), RunSites([]), str(file))
    names, rows = sites.columns.to_numpy(), (sites.to_numpy(object), sites.notna().to_numpy())
    for site_id, cells, is_filled in zip(sites.index, *rows, strict=True):
        try:
            require_no_lost_edit(dict(zip(names[is_filled], cells[is_filled], strict=True)))
        except InputError as error:
            raise InputError(f"{file}, site {site_id}: {error}, for a `shortlist`.") from None
    return sites


def _files_of(portfolio: PortfolioSection, own_run: Path | None) -> list[Path]:
    if not portfolio.files and own_run is None:
        raise InputError(
            f"sizing.portfolio has no candidates. Add a `siting` section, or name the {SITE_MAP} "
            "of an earlier run under `files`."
        )
    files = list(portfolio.files) or [Path(own_run or "") / SITE_MAP]
    for file in files:
        if not file.is_file() or file.suffix.lower() != ".gpkg":
            raise InputError(f"{file} is no map. Name a run's {SITE_MAP} under `portfolio.files`.")
    return files
