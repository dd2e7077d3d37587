"""The shape in time of the last seconds of the axial residual. It tells apart causes whose signatures are alike."""

from collections import deque

_MEMORY_S = 12.0
_DROP_AGE_S, _DROP_MPS2 = (0.8, 5.0), (0.33, 0.85)
_LEVEL_S = 0.9
_LEVELLED_AGE_S = 2.4
_STILL_GROWING = 1.2


class Profile:
    def __init__(self, dt_s: float) -> None:
        self._dt_s = dt_s
        self._forces_mps2: deque[float] = deque(maxlen=round(_MEMORY_S / dt_s))

    def add(self, residual_mps2: float) -> None:
        self._forces_mps2.append(residual_mps2)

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

    def has_levelled(self, age_s: float) -> bool:
        """Flaps stop travelling after a few seconds. The error of a pitot that blocks or ices goes on growing."""
        falls, count = self._since(age_s) if age_s > _LEVELLED_AGE_S else [], round(_LEVEL_S / self._dt_s)
        return len(falls) > 2 * count and abs(sum(falls[-count:])) < _STILL_GROWING * abs(
            sum(falls[-2 * count : -count])
        )
