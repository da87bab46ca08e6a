"""Lists of sites that siting found: sites.csv, or a selection exported from QGIS."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from headrace_core.errors import InputError
from pipelines.readers.open_databases import as_last_saved
from pipelines.readers.side_files import without_side_files
from pipelines.readers.tables import Column, read_table, write_table
from pipelines.readers.tables.columns import Match, find_matches
from pipelines.readers.tables.units import split_unit
from pipelines.results.folder import require_known_format
from pipelines.results.labels import label_of
from sizing.candidates.technologies import TECHNOLOGIES

LEVEL_CURVES = "level_curves.csv"
_VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".fgb")
_LAYERS_OF_EVERY_RUN = {"hydropower", "sphs", "rivers"}
_SITE_ID = Column("site_id", "text", required=True, aliases=("site",))
_NETWORK = ("network_index", "network_end")
_OTHER_NODES = [f"{point}_{name}" for point in ("intake", "powerhouse") for name in _NETWORK]
_NEEDED = (
    Column("technology", "text"),
    Column("lat", aliases=("latitude",), minimum=-90, maximum=90),
    Column("lon", aliases=("longitude",), minimum=-180, maximum=360),
    Column("head_m", aliases=("mean_head_m",), above=0, maximum=5000),
    Column("usable_volume_km3", minimum=0),
    Column("fixed_cost_usd", minimum=0),
    Column("power_cost_usd_kw", minimum=0),
    *(Column(name, "integer") for name in _NETWORK),
)
_COLUMNS = (
    _SITE_ID,
    *_NEEDED,
    Column("pumpable_share", minimum=0, maximum=1),
    *(Column(name, "integer") for name in _OTHER_NODES),
    Column("study", "text"),
    Column("rank"),
    Column("in_plan", "flag"),
    Column("overlaps", "text"),
    *(Column(name, minimum=0) for name in ("capacity_mw", "total_cost_usd", "live_volume_km3")),
    Column("price_year", "integer"),
    Column("upkeep_usd_year", minimum=0),
    Column("efficiency", above=0, maximum=1),
    Column("environmental_flow_m3s", minimum=0),
    *(Column(name) for name in ("tailwater_m", "dam_foot_m", "water_level_m", "format_version")),
)
_NAMES = [column.name for column in _COLUMNS]
# These describe one run's rivers, so a list saved from an earlier run must not bring its own.
_OF_THE_RUN = ["study", "in_plan", *_NETWORK, *_OTHER_NODES]
_SHAPEFILE_NAME_LENGTH = 10


def read_site_list(path: Path, layer: str | None = None) -> pd.DataFrame:
    """A list by `site_id`. Columns that sizing uses are blank where the file lacks them.

    `layer` is a layer of a map file, or a sheet of a workbook.
    """
    is_vector = path.suffix.lower() in _VECTOR_SUFFIXES
    if is_vector:
        with as_last_saved(path) as saved:
            table = _read_layers(path, saved, layer)
    else:
        table = read_table(path, _COLUMNS, sheet=layer)
    table = table.reindex(columns=list(dict.fromkeys([*_NAMES, *table.columns]))).astype(object)
    require_known_format(max(table["format_version"].dropna(), default=0), path)
    table["technology"] = table["technology"].map(str.lower, na_action="ignore")
    table["site_id"] = table["site_id"].str.strip()
    if table["site_id"].is_unique:
        return table.set_index("site_id")
    # A site's point, dam and reservoir are rows of their own, each with some of its fields.
    by_site = table.groupby("site_id", sort=False)
    figures = [name for name in table if name in _NAMES or split_unit(name)[1]]
    differs = by_site[figures].nunique().max(axis=1) > 1
    if differs.any():
        raise InputError(
            f"{path} lists {sorted(differs.index[differs])} twice, with different values. Keep "
            "one row each."
        )
    return by_site.first().astype(object)


class RunSites:
    """The site lists of some runs: first the selected sites, then, more slowly, all on the map.

    Iterating reads each list when it is first reached, and never again.
    """

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders
        self.read = cache(read_site_list)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        for name in ("sites.csv", "sites.gpkg"):
            paths = (folder / name for folder in self.folders)
            yield from (self.read(path) for path in paths if path.is_file())


def read_level_curves(
    path: Path, site_ids: Iterable[str], *, with_area: bool = False
) -> dict[str, pd.DataFrame]:
    """The rows of a run's level_curves.csv by site, for those of `site_ids` that it has."""
    figures = ("level_m", "area_km2", "volume_km3") if with_area else ("level_m", "volume_km3")
    columns = [Column(name, required=True) for name in figures]
    table = read_table(path, [Column("site_id", "text", required=True), *columns])
    wanted = table[table["site_id"].isin(list(site_ids))]
    return {str(site_id): rows for site_id, rows in wanted.groupby("site_id")}


def pick_sites(sites: pd.DataFrame, site_ids: Sequence[str], source: str) -> pd.DataFrame:
    """The rows with these ids, whatever their letter case."""
    known = {str(site_id).casefold(): site_id for site_id in sites.index}
    faults = []
    for site_id in site_ids:
        if site_id.strip().casefold() not in known:
            nearest = get_close_matches(site_id.casefold(), known, n=1, cutoff=0.8)
            advice = f" (did you mean {known[nearest[0]]}?)" if nearest else ""
            faults.append(site_id + advice)
    if faults:
        raise InputError(f"{source} has no site {', '.join(faults)}. Correct `site_ids`.")
    return sites.loc[list(dict.fromkeys(known[name.strip().casefold()] for name in site_ids))]


def fill_from_runs(sites: pd.DataFrame, runs: RunSites) -> tuple[pd.DataFrame, set[str]]:
    """The list with its blanks filled from the runs, and the ids that no run has."""
    sites, unseen = sites.copy(), set(sites.index)
    for found in runs:
        spelling = {str(site_id).casefold(): site_id for site_id in found.index}
        respelt = {
            name: spelling[name.casefold()] for name in unseen if name.casefold() in spelling
        }
        sites = sites.rename(index=respelt)
        sites = sites[~sites.index.duplicated()]
        own = found.loc[found.index.intersection(list(respelt.values()))].reindex(sites.index)
        sites = _under_names_of(own.columns, sites)
        sites[_OF_THE_RUN] = sites[_OF_THE_RUN].where(own[_OF_THE_RUN].isna())
        sites["price_year"] = _year_of_own_costs(sites, own)
        sites = sites.where(sites.notna(), own)
        unseen -= set(respelt)
        if not unseen:
            break
    return sites, unseen


def complete_sites(sites: pd.DataFrame, runs: RunSites, source: str) -> pd.DataFrame:
    """Fill what a list leaves blank, and require all that a sizing needs."""
    sites, unseen = fill_from_runs(sites, runs)
    faults = []
    is_blank = dict(zip(sites.columns, sites.isna().to_numpy().T, strict=True))
    for row, (site_id, named) in enumerate(sites["technology"].items()):
        technology = named if pd.notna(named) else ""
        needed = [column.name for column in _NEEDED]
        if technology in TECHNOLOGIES:
            needed += TECHNOLOGIES[technology].extra_columns
        blank = [name for name in needed if is_blank[name][row]]
        if blank and site_id in unseen:
            faults.append(
                f"site {site_id} is not among the sites of the run, and lacks `{blank[0]}`"
            )
        elif blank:
            faults.append(f"site {site_id} lacks {', '.join(blank)}")
        elif technology not in TECHNOLOGIES:
            known = " or ".join(TECHNOLOGIES)
            faults.append(f"site {site_id} has the technology {technology!r}, not {known}")
    if faults:
        raise InputError(
            f"{source}: {'; '.join(faults[:10])}. Check the ids, and that `shortlist.flows` is the "
            "site_flows.nc of the run that found them, beside its sites.csv and sites.gpkg."
        )
    return sites


def _year_of_own_costs(sites: pd.DataFrame, found: pd.DataFrame) -> pd.Series:
    """A list's `price_year`, which does not hold for costs that its run is to supply."""
    split, years = ["fixed_cost_usd", "power_cost_usd_kw"], sites["price_year"]
    supplied = sites[split].isna() & found[split].notna()
    is_mixed = (supplied.sum(axis=1) == 1) & years.notna() & (years != found["price_year"])
    if is_mixed.any():
        raise InputError(
            f"Site {sites.index[is_mixed][0]} is listed with another `price_year` than its run's, "
            f"but with only one of `{split[0]}` and `{split[1]}`. Give both."
        )
    return years.mask(supplied.any(axis=1))


def _under_names_of(names: pd.Index, sites: pd.DataFrame) -> pd.DataFrame:
    """With every column of a run, also those headed by an alias, a short name or another unit."""
    headings = [heading for heading in sites.columns if heading not in names]
    short_names = Counter(name[:_SHAPEFILE_NAME_LENGTH] for name in names)
    found = {}
    for name in names.difference(sites.columns):
        found[name] = pd.Series(None, sites.index, dtype=object)
        short = name[:_SHAPEFILE_NAME_LENGTH]
        spellings = (label_of(name), short if short_names[short] == 1 else name)
        matches = [Match(at) for at, heading in enumerate(headings) if heading in spellings]
        for match in matches or find_matches(Column(name), headings):
            heading = headings[match.position]
            if not match.foreign_unit and short_names[heading] < 2:
                found[name] = sites[heading].map(
                    lambda cell, by=match.factor: cell if isinstance(cell, str) else cell * by
                )
    return pd.concat([sites, pd.DataFrame(found, sites.index, dtype=object)], axis=1)


@without_side_files()
def _read_layers(path: Path, saved: Path, layer: str | None) -> pd.DataFrame:
    """The attributes of `layer`, of a run's point layers, or else of every layer with sites."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        names = pyogrio.list_layers(saved)[:, 0].tolist()
        if layer is not None and layer not in names:
            raise InputError(f"{path} has no layer {layer!r}. Use one of: {', '.join(names)}.")
        is_a_run = _LAYERS_OF_EVERY_RUN.issubset(names)
        if is_a_run:
            names = [name for name in TECHNOLOGIES if name in names]
        layers = [
            pyogrio.read_dataframe(saved, layer=name, read_geometry=False)
            for name in ([layer] if layer else names)
        ]
    except (DataSourceError, DataLayerError) as error:
        raise InputError(
            f"{path} cannot be read as a map layer ({error}). Export it again."
        ) from None
    ids = {"site_id", "site", "site id"}
    layers = [rows for rows in layers if ids & {name.casefold() for name in rows.columns}]
    if not layers:
        wanted = " or ".join(f"`{name}`" for name in TECHNOLOGIES)
        raise InputError(f"{path} has no layer with a `site_id`. Export {wanted}.")
    tables = [pd.DataFrame(columns=["site_id"])]
    is_shapefile = path.suffix.lower() == ".shp"
    cut_short = {
        c.name[:_SHAPEFILE_NAME_LENGTH]: c.name
        for c in _COLUMNS
        if is_shapefile and c.name not in _OTHER_NODES
    }
    # As text, a layer's headings and units get the same tolerant reading as any table's.
    with TemporaryDirectory() as folder:
        text = Path(folder) / f"{path.name}.csv"
        for rows in (rows for rows in layers if len(rows)):
            # A run's own headings are known, so its many other fields can skip that.
            others = rows.columns.difference(_NAMES) if is_a_run and layer is None else []
            write_table(rows.drop(columns=others).rename(columns=cut_short), text)
            try:
                tables.append(read_table(text, _COLUMNS, decimal=".").join(rows[others]))
            except InputError as error:
                raise InputError(str(error).replace(str(text), str(path))) from None
    return pd.concat(tables[1:] or tables, ignore_index=True)
