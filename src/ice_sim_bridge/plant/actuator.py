"""A servo or motor: limits, delay, first-order lag and faults."""

import math
from collections import deque
from collections.abc import Sequence

from ice_sim_bridge.scenario import ActuatorFault


class Actuator:
    """Position = offset + gain × command, after the delay and the lag."""

    def __init__(
        self,
        offset: float,
        gain: float,
        lowest: float,
        lag_s: float,
        delay_s: float,
        step_s: float,
        faults: Sequence[ActuatorFault],
    ) -> None:
        self._offset, self._gain, self._lowest = offset, gain, lowest
        whole, self._older_share = divmod(delay_s / step_s, 1.0)
        self._history: deque[float] = deque(maxlen=int(whole) + 2)
        self._decay = math.exp(-step_s / lag_s) if lag_s > 0.0 else 0.0
        self._mean_decay = (1.0 - self._decay) * lag_s / step_s
        self._faults = faults
        self._stuck_position: float | None = None
        self.hold(offset)

    def hold(self, position: float) -> float:
        """Come to rest at this position. Returns the command that keeps it there."""
        self._lagged = (position - self._offset) / self._gain if self._gain else 0.0
        self._history.extend([self._lagged] * (self._history.maxlen or 0))
        return self._lagged

    def step(self, command: float, time_s: float) -> float:
        """The mean position over the step that starts at `time_s`."""
        history = self._history
        history.append(1.0 if command > 1.0 else command if command > self._lowest else self._lowest)
        target = history[1] + self._older_share * (history[0] - history[1])
        gap = self._lagged - target
        self._lagged = target + gap * self._decay
        position = self._offset + self._gain * (target + gap * self._mean_decay)
        return self._with_faults(position, time_s) if self._faults else position

    def _with_faults(self, position: float, time_s: float) -> float:
        stuck_position = None
        for fault in self._faults:
            share = fault.fraction(time_s)
            if not fault.stuck:
                position *= 1.0 + share * (fault.scale - 1.0)
            elif share > 0.0:
                if fault.stuck_at is not None:
                    stuck_position = self._offset + self._gain * max(fault.stuck_at, self._lowest)
                else:
                    stuck_position = position if self._stuck_position is None else self._stuck_position
                position += share * (stuck_position - position)
        self._stuck_position = stuck_position
        return position
