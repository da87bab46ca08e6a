"""One reservoir that sells at known prices, solved exactly without a solver.

Going through the year, every chance to use water is kept open, sorted by its price. When the
reservoir would overflow, the cheapest water to keep is the best chance still open, so that one is
taken. When the open chances are more than the water in store, the poorest are dropped. The prices
at those two edges bracket the value of water, which a pass backwards then settles.
"""

from typing import NamedTuple

import numpy as np

from sizing.kernels import compiled, lean

_ROUNDING = 1e-12  # of the volume and the inflow


class Chances(NamedTuple):
    """The ways to use water in each step, as `[way, step]`. One of them must be unlimited.

    Attributes:
        price: What a unit earns.
        amount: How much may be used so.
        firm: The part of the price that is for firm capacity.
    """

    price: np.ndarray
    amount: np.ndarray
    firm: np.ndarray


class _Book(NamedTuple):
    """Room for the open chances, and for the least and the most value of water in each step."""

    price: np.ndarray
    amount: np.ndarray
    firm: np.ndarray
    least: np.ndarray
    most: np.ndarray


@compiled
def operate(
    inflow: np.ndarray, chances: Chances, volume: float, is_cyclic: bool, water_value: np.ndarray
) -> tuple[float, float]:
    """Run a reservoir for the most revenue.

    Args:
        inflow: By step.
        chances: What its water may be used for.
        volume: What it holds, in inflow for one step.
        is_cyclic: Whether it may start at any level, and not only full. It ends as it began.
        water_value: Receives the worth of a unit of water in each step.

    Returns:
        The revenue, and the part of it that is for firm capacity.
    """
    steps, room = len(inflow), 2 * chances.price.size + 2
    book = _Book(np.empty(room), np.empty(room), np.empty(room), np.empty(steps), np.empty(steps))
    # Some best cycle is full at some time: most likely as the wet season ends.
    start = _end_of_wet_season(inflow) if is_cyclic else 0
    may_start_again = is_cyclic
    while True:
        earned = _from_full(inflow, chances, volume, start, water_value, book)
        misfit = volume * (water_value[start - 1] - water_value[start])
        if not may_start_again or misfit <= 1e-4 * abs(earned[0]):
            return earned
        # Water should have been carried over that time. It is full where its value rises most.
        start, may_start_again = _steepest_rise(water_value), False


@lean
def _end_of_wet_season(inflow: np.ndarray) -> int:
    """The step before which the most has come in, beyond the mean."""
    total = 0.0
    for t in range(len(inflow)):
        total += inflow[t]
    mean, surplus, most, end = total / len(inflow), 0.0, -np.inf, 0
    for t in range(len(inflow)):
        surplus += inflow[t] - mean
        if surplus > most:
            most, end = surplus, t + 1
    return end % len(inflow)


@lean
def _steepest_rise(cycle: np.ndarray) -> int:
    most, step = -np.inf, 0
    for t in range(len(cycle)):
        if cycle[t] - cycle[t - 1] > most:
            most, step = cycle[t] - cycle[t - 1], t
    return step


@lean
def _from_full(
    inflow: np.ndarray,
    chances: Chances,
    volume: float,
    start: int,
    water_value: np.ndarray,
    book: _Book,
) -> tuple[float, float]:
    ways, steps = chances.price.shape
    price, amount, firm, least, most = book
    # The open chances, from `low` up to `high` by rising price. Each insertion moves an end.
    low = high = ways * steps + 1
    peak = -np.inf
    for t in range(steps):
        peak = max(peak, inflow[t])
    tiny = _ROUNDING * (volume + peak)
    held, offered, revenue, firm_revenue = volume, 0.0, 0.0, 0.0
    for turn in range(steps):
        t = start + turn - (steps if start + turn >= steps else 0)
        held += inflow[t]
        for way in range(ways):
            new_price, new = chances.price[way, t], min(chances.amount[way, t], held + 2 * tiny)
            if new <= 0 or (offered > held and new_price < price[low]):
                continue
            at, above = low, high
            while at < above:
                middle = (at + above) // 2
                if price[middle] < new_price:
                    at = middle + 1
                else:
                    above = middle
            offered += new
            if at < high and price[at] == new_price:
                firm[at] += (chances.firm[way, t] - firm[at]) * new / (amount[at] + new)
                amount[at] += new
                continue
            if at - low < high - at:
                low, at = low - 1, at - 1
                for k in range(low, at):
                    price[k], amount[k], firm[k] = price[k + 1], amount[k + 1], firm[k + 1]
            else:
                for k in range(high, at, -1):
                    price[k], amount[k], firm[k] = price[k - 1], amount[k - 1], firm[k - 1]
                high += 1
            price[at], amount[at], firm[at] = new_price, new, chances.firm[way, t]

        while high - low > 1 and offered - amount[low] > held:
            offered -= amount[low]
            low += 1
        least[t] = price[low] if low < high else 0.0
        if low < high and offered > held:
            amount[low] = max(amount[low] - (offered - held), 0.0)
            offered = held
        while low < high:
            taken = min(amount[high - 1], max(held - volume, 0.0))
            revenue += taken * price[high - 1]
            firm_revenue += taken * firm[high - 1]
            held, offered = held - taken, offered - taken
            amount[high - 1] -= taken
            if high - low == 1 or amount[high - 1] > 0:
                break
            high -= 1
        most[t] = price[high - 1] if low < high else 0.0

    value = np.inf
    for turn in range(steps - 1, -1, -1):
        t = start + turn - (steps if start + turn >= steps else 0)
        value = water_value[t] = min(max(value, least[t]), most[t])
    return revenue, firm_revenue
