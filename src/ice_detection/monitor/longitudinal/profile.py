"""The last seconds of the axial residual, the throttle and the sink. They tell like causes apart."""

from collections import deque

from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL

_THROTTLE = LONGITUDINAL.index["axial.throttle"]
_MEMORY_S = 8.1
_DROP_AGE_S, _DROP_MPS2 = (0.8, 5.0), (0.33, 0.85)
_APPROACH_SINK_MPS, _SINK_S, _THROTTLED_BACK = 0.5, 2.0, 0.93
_STRAINING = 1.25  # of the usual throttle
_ABRUPT_MPS2, _ABRUPT_S = 1.1, 0.6
_LEVEL_S = 0.9
_LEAST_CHANGE_MPS2 = 0.25
_STILL_GROWING = 0.1  # of the whole change, in the last two levels; steady growth gives 0.27 or more


class Profile:
    def __init__(self, dt_s: float) -> None:
        # Flaps stop travelling after a few seconds. Ice, and the error of a failing pitot, go on growing.
        self.levelled = False
        self._sink_mps, self._straining = 0.0, False
        self._dt_s = dt_s
        self._throttles: deque[float] = deque(maxlen=round(_MEMORY_S / dt_s))
        self._forces_mps2: deque[float] = deque(maxlen=round(_MEMORY_S / dt_s))

    def add(self, block: Block, residual: Array, typical: Array) -> None:
        self._sink_mps += (block.velocity_ned_mps[2] - self._sink_mps) * self._dt_s / _SINK_S
        if block.usable[AXIAL]:
            self._throttles.append(block.terms.item(_THROTTLE))
            self._straining = self._throttles[-1] > _STRAINING * typical.item(_THROTTLE)
            self._forces_mps2.append(residual.item(AXIAL))
            self.levelled = self._has_levelled()

    @property
    def descending(self) -> bool:
        """By choice: an aircraft that sinks for want of thrust has its throttle open."""
        return self._sink_mps > _APPROACH_SINK_MPS and not self._straining

    @property
    def approaching(self) -> bool:
        """The throttle has just come back, and not for a moment in a climb. Ice or a low pitot would call for more."""
        throttles = self._throttles
        return self._sink_mps > 0.0 and bool(throttles) and throttles[-1] < _THROTTLED_BACK * throttles[0]

    @property
    def abrupt(self) -> bool:
        """The force fell faster than flaps can travel."""
        forces, count = list(self._forces_mps2), max(round(_ABRUPT_S / self._dt_s), 1)
        return any(before - after > _ABRUPT_MPS2 for before, after in zip(forces, forces[count:], strict=False))

    def _since(self, age_s: float) -> list[float]:
        """The fall of each residual since then, from its level just before. Empty if that is not remembered."""
        forces, blocks = list(self._forces_mps2), round(age_s / self._dt_s)
        if not 0 < blocks <= len(forces) - 2:
            return []
        before = 0.5 * (forces[-blocks - 1] + forces[-blocks - 2])
        return [before - force for force in forces[-blocks:]]

    def drop(self, age_s: float) -> float:
        """From 0 to 1: how far the force fell then, and stayed. Model error does not fall so far so fast."""
        falls = self._since(age_s) if _DROP_AGE_S[0] < age_s < _DROP_AGE_S[1] else []
        fall_mps2 = min(falls[-2:], default=0.0)
        return min(max((fall_mps2 - _DROP_MPS2[0]) / (_DROP_MPS2[1] - _DROP_MPS2[0]), 0.0), 1.0)

    def _has_levelled(self) -> bool:
        forces, count = list(self._forces_mps2), round(_LEVEL_S / self._dt_s)
        if len(forces) < 6 * count:
            return False
        now, before = sum(forces[-count:]) / count, sum(forces[-3 * count : -2 * count]) / count
        change = now - sum(forces[: 2 * count]) / (2 * count)
        return abs(change) > _LEAST_CHANGE_MPS2 and (now - before) / change < _STILL_GROWING
