"""The most that each candidate could earn at given prices, whatever is built above it.

A plant can do no better than if every reservoir above it were its own. Any series of water values
then gives a ceiling on its profit, by duality, which is a plane in the volume of those reservoirs
and in the flow that passes through them. The water values come from a few typical plants, each
solved exactly. They decide only how close the ceilings are: these hold for any candidate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from headrace_core.parallel import Workers
from headrace_core.units import M3_PER_KM3, SECONDS_PER_HOUR
from sizing.kernels import compiled
from sizing.planning.model.problem import DEFAULT_UPPER_BOUND
from sizing.valuation.candidates import Terms
from sizing.valuation.flows import Shapes, SharedFlows, distinct_shapes, typical_rows
from sizing.valuation.store import Chances, operate
from sizing.valuation.trials.trial import Prices, Trials

# The typical plants: the share of the flow that passes a reservoir, that reservoir's volume in
# years of the whole flow, and ratings in mean flows.
_VOLUMES = (0, 2e-4, 6e-4, 2e-3, 0.007, 0.02, 0.045, 0.08, 0.12, 0.17, 0.23, 0.3, 0.4, 0.7)
_SHARED_VOLUMES = (6e-4, 0.004, 0.025, 0.08, 0.16, 0.27, 0.45)
_RESERVOIRS = np.array(
    [(1.0, volume) for volume in _VOLUMES]
    + [(share, share * volume) for share in (0.2, 0.45, 0.7) for volume in _SHARED_VOLUMES]
)
_RATINGS = np.array([0, 0.15, 0.35, 0.6, 0.9, 1.25, 1.7, 2.3, 3.2, 5, 12])
_MOST_TYPICAL_RIVERS = 3
_SHAPES_AT_ONCE = 256
_MOST_STEPS = 10_000  # of all years; beyond it, each class of years is averaged


class Market(NamedTuple):
    """As `[year, step]`, what a plant gets for a MW, and pays to pump the water for one."""

    selling: np.ndarray
    pumping: np.ndarray
    is_cyclic: bool


class WaterValues(NamedTuple):
    """By reservoir and rating, what a typical plant would pay for one more MW's worth of water.

    Attributes:
        worth: As `[kind, reservoir, rating, period of all years]`, for water that arrives, what it
            gains by passing the reservoir, and for water that may be pumped.
        volume: The worth of room for one step's water.
        rent: The worth of a MW of machines.
    """

    worth: np.ndarray
    volume: np.ndarray
    rent: np.ndarray


@dataclass(frozen=True)
class Ceilings:
    """All that the ceilings need and that does not depend on the prices.

    Attributes:
        flows: In the years that are valued, each a scenario or the mean of a class.
        class_of: By such year, its class; `share_of_class` is its part of that class's weight.
        can_pump: As `[demand point, year, step]`, whether there is sun or wind.
        usable: The flow at each dam above the environmental flow, then what each may pump.
        mean_m3s: The mean of each of those.
        family: By candidate, its typical river.
    """

    trials: Trials
    terms: Terms
    flows: SharedFlows
    class_of: np.ndarray
    share_of_class: np.ndarray
    can_pump: np.ndarray
    usable: Shapes
    mean_m3s: np.ndarray
    typical: np.ndarray
    family: np.ndarray

    @classmethod
    def of(cls, trials: Trials) -> "Ceilings":
        candidates, scenarios, days = trials.candidates, trials.scenarios, trials.days
        plants, flows = candidates.plants, candidates.flows
        can_pump = np.zeros((len(trials.system.demand_points), scenarios.count, scenarios.steps))
        for local, point in zip(can_pump, trials.system.demand_points, strict=True):
            for series in (scenarios.irradiance_w_m2, scenarios.wind_output_share):
                local += series.get(point.name, 0)
        class_of, share = days.year_of, days.year_means.sum(axis=0)
        if scenarios.count * scenarios.steps > _MOST_STEPS:
            class_of, share = np.arange(len(days.year_means)), np.ones(len(days.year_means))
            can_pump = days.year_means @ can_pump
        weights = sparse.csr_array(
            sparse.vstack(
                [flows.dam_weights, flows.intake_weights * plants.pumpable_share[:, None]]
            )
        )
        thresholds = np.append(plants.reserved_m3s, plants.pumpable_share * plants.unpumped_m3s)
        usable = distinct_shapes(flows, weights, thresholds)
        means = [usable.series(flows, part).mean(axis=(1, 2)) for part in _parts(usable.thresholds)]
        return cls(
            *(
                trials,
                candidates.terms(trials.system),
                flows,
                class_of,
                share,
                can_pump > 0,
                usable,
            ),
            np.concatenate(means)[usable.of] * usable.scale,
            *typical_rows(flows, flows.dam_weights, _MOST_TYPICAL_RIVERS),
        )

    def planes(self, prices: list[Prices], workers: Workers) -> list[np.ndarray]:
        """For each set of prices, `[candidate, plane, 3]`.

        A candidate's profit in USD a year is at most any of its planes @ [1, the mean m³/s that
        passes reservoirs, the km³ that they hold], counting itself and all above it.
        """
        families = range(len(self.typical))
        tasks = [(one, family) for one in prices for family in families]
        found = iter(workers.map(_family_planes, tasks, self))
        planes = [np.zeros((len(self.family), len(_RESERVOIRS), 3), np.float32) for _ in prices]
        for whole in planes:
            for family in families:
                whole[self.family == family] = next(found)
        return planes

    def series(self, shapes: np.ndarray) -> np.ndarray:
        """Some usable shapes in the years that are valued."""
        series = self.usable.series(self.flows, shapes)
        is_averaged = series.shape[1] != len(self.class_of)
        return self.trials.days.year_means @ series if is_averaged else series

    def market(self, prices: Prices) -> Market:
        """The best of the demand points, step by step."""
        system, days = self.trials.system, self.trials.days
        price = (
            prices.power_usd_mw[:, self.class_of][..., days.step_of] * self.share_of_class[:, None]
        )
        carried = 1 - system.costs.line_loss
        pumping = np.where(self.can_pump, price, np.inf).min(axis=0) / carried
        return Market(
            np.ascontiguousarray(price.max(axis=0) * carried),
            np.ascontiguousarray(pumping / self.terms.round_trip.max()),
            system.start_level == "cyclic",
        )

    def most_mw(self) -> np.ndarray:
        """More than each candidate's rating can be."""
        system, plants = self.trials.system, self.trials.candidates.plants
        peak_mw = sum(mw.max() for mw in self.trials.scenarios.demand_mw.values())
        has_sink = plants.has_intake | any(point.battery for point in system.demand_points)
        useful_mw = np.where(has_sink, np.inf, peak_mw / (1 - system.costs.line_loss))
        stated_mw = np.where(np.isinf(plants.max_mw), DEFAULT_UPPER_BOUND * peak_mw, plants.max_mw)
        return np.minimum(stated_mw, useful_mw)


def _parts(rows: np.ndarray) -> list[np.ndarray]:
    return np.array_split(np.arange(len(rows)), len(rows) // _SHAPES_AT_ONCE + 1)


def _family_planes(task: tuple[Prices, int], ceilings: Ceilings) -> np.ndarray:
    """The planes of the candidates that lie on one typical river."""
    prices, family = task
    trials, terms, usable = ceilings.trials, ceilings.terms, ceilings.usable
    plants, count = trials.candidates.plants, len(ceilings.family)
    river = ceilings.series(usable.of[ceilings.typical[[family]]])[0]
    values = _water_values(ceilings.market(prices), river / (river.mean() or 1))

    def worth(kind: int, rows: np.ndarray) -> np.ndarray:
        shapes, at = np.unique(usable.of[rows], return_inverse=True)
        by_period = values.worth[kind].reshape(-1, river.size).T
        found = [
            ceilings.series(shapes[part]).reshape(-1, river.size) @ by_period
            for part in _parts(shapes)
        ]
        return np.vstack(found)[at] * usable.scale[rows, None]

    own = np.flatnonzero(ceilings.family == family)
    network = trials.candidates.span()[0] >> 32
    regulates = ((plants.volume_km3 > 0) | plants.has_intake) & np.isin(network, network[own])
    stored = np.flatnonzero(np.tile(regulates, 2) & (ceilings.mean_m3s > 0))
    stored = stored[np.unique(usable.of[stored], return_index=True)[1]]
    passing = (worth(1, stored) / ceilings.mean_m3s[stored, None]).max(axis=0, initial=0)

    annual_share = terms.annual_share[own] + prices.capital
    usd_mw = annual_share * plants.usd_mw[own] + terms.line_usd_mw_year[own].min(axis=1)
    mw_per_m3s = terms.mw_per_m3s[own]
    planes = _best_ratings(
        (worth(0, own) + worth(2, count + own)).reshape(len(own), *values.rent.shape),
        np.dstack([passing.reshape(values.rent.shape), values.volume, values.rent]),
        _RESERVOIRS * [1, trials.scenarios.steps],
        np.column_stack(
            [
                ceilings.mean_m3s[own] + ceilings.mean_m3s[count + own],
                ceilings.most_mw()[own] / mw_per_m3s,
                usd_mw,
            ]
        ),
    )
    planes *= mw_per_m3s[:, None, None]
    planes[..., 0] -= (annual_share * plants.fixed_usd[own])[:, None]
    planes[..., 2] *= M3_PER_KM3 / (SECONDS_PER_HOUR * trials.scenarios.step_hours)
    return planes


def _water_values(market: Market, river: np.ndarray) -> WaterValues:
    plants, (years, steps) = (len(_RESERVOIRS), len(_RATINGS)), market.selling.shape
    worth = np.zeros((3, *plants, years * river.shape[1]))
    values = WaterValues(worth, np.zeros(plants), np.zeros(plants))
    chances = Chances(np.zeros((2, steps)), np.full((2, steps), np.inf), np.zeros((2, steps)))
    _add_water_values(values, market, river, _RESERVOIRS, _RATINGS, chances)
    return values


@compiled
def _add_water_values(
    values: WaterValues,
    market: Market,
    river: np.ndarray,
    reservoirs: np.ndarray,
    ratings: np.ndarray,
    chances: Chances,
) -> None:
    (years, steps), periods = market.selling.shape, river.shape[1]
    a_period = steps // periods
    worth, volume, rent = values
    flow, stored, value = np.empty(steps), np.empty(steps), np.empty(steps)
    for year in range(years):
        for t in range(steps):
            flow[t] = river[year, t // a_period]
            chances.price[0, t] = market.selling[year, t]
        for r in range(len(reservoirs)):
            share = reservoirs[r, 0]
            for k in range(len(ratings)):
                for t in range(steps):
                    stored[t] = share * flow[t]
                    chances.amount[0, t] = ratings[k] - (flow[t] - stored[t])
                operate(stored, chances, reservoirs[r, 1] * steps, market.is_cyclic, value)
                for period in range(periods):
                    at = year * periods + period
                    for t in range(period * a_period, (period + 1) * a_period):
                        arriving = value[t]
                        if share < 1:
                            has_room = chances.amount[0, t] > 0
                            arriving = min(value[t], chances.price[0, t]) if has_room else 0.0
                        worth[0, r, k, at] += arriving
                        worth[1, r, k, at] += value[t] - arriving
                        worth[2, r, k, at] += max(value[t] - market.pumping[year, t], 0.0)
                        rent[r, k] += max(chances.price[0, t] - arriving, 0.0)
                        rise = value[t] - value[t - 1]
                        volume[r, k] += rise if t == 0 and not market.is_cyclic else max(rise, 0.0)


@compiled
def _best_ratings(
    worth: np.ndarray, slopes: np.ndarray, reservoirs: np.ndarray, plants: np.ndarray
) -> np.ndarray:
    """For each plant and typical reservoir, the lowest plane from one rating or a blend of two.

    Args:
        worth: Of each plant's own water, as `[plant, reservoir, rating]`.
        slopes: As `[reservoir, rating, 3]`, the worth of flow through the reservoir, of its volume
            and of the machines.
        reservoirs: The share and the volume, for each mean flow, at which planes are compared.
        plants: Each one's mean flow, its largest design flow and the cost of its machines.
    """
    planes = np.empty((len(plants), len(reservoirs), 3))
    for plant in range(len(plants)):
        flow, most, cost = plants[plant, 0], plants[plant, 1], plants[plant, 2]
        for r in range(len(reservoirs)):
            lowest = np.inf
            for option in range(2 * slopes.shape[1] - 1):
                one, other, blend = option // 2, (option + 1) // 2, 0.0
                rent, other_rent = slopes[r, one, 2], slopes[r, other, 2]
                if rent > cost > other_rent:
                    blend = (rent - cost) / (rent - other_rent)
                    rent = cost
                constant = (1 - blend) * worth[plant, r, one] + blend * worth[plant, r, other]
                constant += most * max(rent - cost, 0.0)
                passing = (1 - blend) * slopes[r, one, 0] + blend * slopes[r, other, 0]
                volume = (1 - blend) * slopes[r, one, 1] + blend * slopes[r, other, 1]
                profit = constant + flow * (passing * reservoirs[r, 0] + volume * reservoirs[r, 1])
                if profit < lowest:
                    lowest = profit
                    planes[plant, r, 0], planes[plant, r, 1] = constant, passing
                    planes[plant, r, 2] = volume
    return planes
