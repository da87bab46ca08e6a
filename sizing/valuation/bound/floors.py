"""What a given portfolio costs at the least, by each set of prices that has been found."""

from collections.abc import Sequence

import numpy as np

from headrace_core.parallel import Workers
from sizing.kernels import compiled
from sizing.valuation.bound.ceilings import Ceilings
from sizing.valuation.bound.richest import ceiling_usd, passing_below
from sizing.valuation.bound.river_tree import RiverTree, build_tree
from sizing.valuation.candidates import Choice
from sizing.valuation.trials.trial import Prices, Trials


class Floors:
    """At any prices, a portfolio costs at least what the rest costs less its sites' ceilings."""

    def __init__(self, trials: Trials, workers: Workers) -> None:
        self._ceilings, self._workers = Ceilings.of(trials), workers
        self.tree = build_tree(trials.candidates, *self._ceilings.mean_m3s.reshape(2, -1))
        self.fixed_usd = self._ceilings.terms.annual_share * trials.candidates.plants.fixed_usd
        self.prices: list[Prices] = []
        self.planes: list[np.ndarray] = []

    def add(self, prices: list[Prices]) -> None:
        """Value every candidate at more prices."""
        self.planes += self._ceilings.planes(prices, self._workers)
        self.prices += prices

    def blend(self, weights: np.ndarray) -> Prices:
        """A mean of the prices. The rest costs no less at it than the same mean says."""
        parts = zip(*self.prices[: len(weights)], strict=True)
        power, capital, rest = (np.tensordot(weights, np.array(part), 1) for part in parts)
        return Prices(power, float(capital), float(rest))

    def sizes(self, portfolios: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The total volume in km³ and the fixed cost a year, for rows from `padded`."""
        km3, usd = (
            (by[portfolios] * (portfolios >= 0)).sum(axis=1)
            for by in (self.tree.volume_km3, self.fixed_usd)
        )
        return km3, usd

    def costs_usd(
        self, portfolios: np.ndarray, which: Sequence[int] | None = None, most_km3: float = np.inf
    ) -> np.ndarray:
        """As `[portfolio, prices]`, for rows from `padded` and all prices or some of them."""
        dams = np.where(portfolios < 0, -1, self.tree.dam[portfolios])
        top_down = np.take_along_axis(portfolios, np.argsort(-dams, axis=1), axis=1)
        flows, volumes = np.zeros(top_down.shape), np.zeros(top_down.shape)
        _add_regulation(self.tree, top_down, flows, volumes)
        volumes = np.minimum(volumes, most_km3)
        return np.column_stack(
            [
                self.prices[k].rest_usd - _profits_usd(self.planes[k], top_down, flows, volumes)
                for k in (range(len(self.prices)) if which is None else which)
            ]
        )


def padded(choices: Sequence[Choice]) -> np.ndarray:
    """Portfolios as the rows of an array, filled up with -1."""
    rows = np.full((len(choices), max([1, *map(len, choices)])), -1)
    for row, choice in zip(rows, choices, strict=True):
        row[: len(choice)] = choice
    return rows


@compiled
def _add_regulation(
    tree: RiverTree, top_down: np.ndarray, flows: np.ndarray, volumes: np.ndarray
) -> None:
    """For each site of each portfolio, the flow through reservoirs down to it, and their volume."""
    for row in range(len(top_down)):
        for k in range(top_down.shape[1]):
            site = top_down[row, k]
            if site < 0:
                break
            flows[row, k] = passing_below(tree, site, flows[row, k])
            volumes[row, k] += tree.volume_km3[site]
            for later in range(k + 1, top_down.shape[1]):
                if (
                    top_down[row, later] >= 0
                    and tree.dam[site] < tree.end[tree.dam[top_down[row, later]]]
                ):
                    flows[row, later] += flows[row, k]
                    volumes[row, later] += volumes[row, k]
                    break


@compiled
def _profits_usd(
    planes: np.ndarray, sites: np.ndarray, flows: np.ndarray, volumes: np.ndarray
) -> np.ndarray:
    profits = np.empty(len(sites))
    for row in range(len(sites)):
        profits[row] = 0.0
        for k in range(sites.shape[1]):
            if sites[row, k] >= 0:
                profits[row] += ceiling_usd(planes, sites[row, k], flows[row, k], volumes[row, k])
    return profits
