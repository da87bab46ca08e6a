"""The water that a plant can turbine at each rating, from its flow-duration curve."""

from typing import NamedTuple

import numpy as np

from headrace_core.kernels import lean_kernel
from headrace_core.units import HOURS_PER_DAY

_LOWEST_RATIO, _STEP, _POINTS = 0.1, 1.02, 230


class Turbined(NamedTuple):
    """What plants get of their water at a design flow Q, all in m³/s.

    Attributes:
        mean_m3s: The mean of the flow q through the turbines.
        rubbing_m3s: The mean of q (q / Q)². Times the friction loss at Q, it is the energy lost.
        peak_m3s: The flow that can be had in the peak hours of the driest day.
    """

    mean_m3s: np.ndarray
    rubbing_m3s: np.ndarray
    peak_m3s: np.ndarray


class Water(NamedTuple):
    """Curves of the water that plants turbine, against their design flow.

    Attributes:
        river_m3s: Each plant's natural mean flow.
        ratios: Design flows over the mean flow, ascending.
        mean_m3s: `Turbined.mean_m3s` as [plant, ratio].
        rubbing_m3s: `Turbined.rubbing_m3s` as [plant, ratio].
        divertible_m3s: Each plant's mean flow above the environmental flow.
        firm_m3s: The flow that never fails it.
        added_head_m: How far its water stands, on average, above the level that it is rated at.
        pondage_hours: For how long the plants can run on what they store.
    """

    river_m3s: np.ndarray
    ratios: np.ndarray
    mean_m3s: np.ndarray
    rubbing_m3s: np.ndarray
    divertible_m3s: np.ndarray
    firm_m3s: np.ndarray
    added_head_m: np.ndarray
    pondage_hours: float

    def turbined(
        self, plant: np.ndarray, design_m3s: np.ndarray, peak_hours_day: float
    ) -> Turbined:
        """Read the curves.

        Args:
            plant: Rows of the curves, which broadcast with `design_m3s`.
            design_m3s: The design flows.
            peak_hours_day: The length of the daily peak.

        Returns:
            The flows. In the peak a pond adds its volume, but no more than the day refills.
        """
        position = np.interp(
            design_m3s / self.river_m3s[plant], self.ratios, range(len(self.ratios))
        )
        below = np.minimum(position.astype(int), len(self.ratios) - 2)
        mean_m3s, rubbing_m3s = (
            curve[plant, below] * (below + 1 - position)
            + curve[plant, below + 1] * (position - below)
            for curve in (self.mean_m3s, self.rubbing_m3s)
        )
        firm_m3s = self.firm_m3s[plant]
        peak_m3s = np.minimum(
            firm_m3s + design_m3s * self.pondage_hours / peak_hours_day,
            np.minimum(firm_m3s * HOURS_PER_DAY / peak_hours_day, design_m3s),
        )
        return Turbined(np.minimum(mean_m3s, design_m3s), rubbing_m3s, peak_m3s)


def run_of_river(
    flow_m3s: np.ndarray, step_s: np.ndarray, river_m3s: np.ndarray, pondage_hours: float
) -> Water:
    """The water of plants that take the flow as it comes: q = min(flow, design flow).

    Args:
        flow_m3s: Above the environmental flow, as [plant, step]; NaN outside the record.
        step_s: The length of each step.
        river_m3s: Each plant's natural mean flow.
        pondage_hours: Of each plant's daily pond.

    Returns:
        Curves that are exact at design flows 2 % apart.
    """
    ratios = _LOWEST_RATIO * _STEP ** np.arange(_POINTS)
    sums = np.zeros((3, len(flow_m3s), _POINTS + 1))
    _sum_by_class(flow_m3s, step_s, river_m3s, sums)
    time_s, volume_m3, cubes = sums.cumsum(axis=2)
    recorded_s = np.maximum(time_s[:, -1:], 1)
    design_m3s = np.outer(river_m3s, ratios)
    at_design_m3 = design_m3s * (time_s[:, -1:] - time_s[:, :-1])
    return Water(
        river_m3s,
        ratios,
        mean_m3s=(volume_m3[:, :-1] + at_design_m3) / recorded_s,
        rubbing_m3s=(cubes[:, :-1] / design_m3s**2 + at_design_m3) / recorded_s,
        divertible_m3s=volume_m3[:, -1] / recorded_s[:, 0],
        firm_m3s=np.nan_to_num(np.fmin.reduce(flow_m3s, axis=1)),
        added_head_m=np.zeros(len(river_m3s)),
        pondage_hours=pondage_hours,
    )


@lean_kernel
def _sum_by_class(
    flow_m3s: np.ndarray, step_s: np.ndarray, river_m3s: np.ndarray, sums: np.ndarray
) -> None:
    """Σ Δt, Σ q Δt and Σ q³ Δt, as [sum, plant, the first ratio that is not below the flow]."""
    for plant in range(len(flow_m3s)):
        lowest_m3s = _LOWEST_RATIO * river_m3s[plant]
        for step in range(len(step_s)):
            q_m3s = flow_m3s[plant, step]
            if q_m3s >= 0:
                steps = np.log(max(q_m3s / lowest_m3s, 1.0)) / np.log(_STEP)
                at = min(int(np.ceil(steps)), _POINTS)
                sums[0, plant, at] += step_s[step]
                sums[1, plant, at] += step_s[step] * q_m3s
                sums[2, plant, at] += step_s[step] * (q_m3s * q_m3s * q_m3s)
