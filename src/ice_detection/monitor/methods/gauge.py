"""A threshold for one residual, taken from that residual in this flight."""

import math

_ARM_S = 20.0
_SETTLE_S = 150.0
_MEMORY_S = 300.0
_GROWTH = 2.0  # once settled, the variance may grow by this factor and no more: slow ice must not hide itself
_NOISE_S = 20.0


class Gauge:
    """Compares a residual that has been averaged over about `tau_s` with the spread that it had while healthy.

    The spread is measured after averaging, so it holds however the residual is correlated. The limit is wider
    while few averages have been seen, and when the sample-to-sample noise rises, as it does in rougher air.
    """

    def __init__(self, tau_s: float, dt_s: float, sigmas: float = 4.0) -> None:
        self.value = 0.0
        self.limit = math.inf
        self.ratio = 0.0  # signed; zero until armed
        self.armed = False
        self._tau_s, self._dt_s, self._sigmas = tau_s, dt_s, sigmas
        self._gain = -math.expm1(-dt_s / tau_s)
        self._age_s = 0.0
        self._variance, self._ceiling = 0.0, math.inf
        self._last = self._noise = self._usual_noise = 0.0

    def step(self, sample: float, floor: float, learn: bool) -> float:
        """Average the sample and judge the result."""
        return self.judge(self.value + self._gain * (sample - self.value), sample, floor, learn)

    def judge(self, value: float, sample: float, floor: float, learn: bool) -> float:
        """Judge a value that the caller has averaged. `floor` is what model error alone could make of it."""
        dt_s, jump = self._dt_s, (sample - self._last) ** 2
        self.value, self._last = value, sample
        if self.armed:  # a fault's own step must not widen the limit
            jump = min(jump, 9.0 * max(self._noise, self._usual_noise))
        self._noise += (jump - self._noise) * dt_s / min(self._age_s + dt_s, _NOISE_S)
        if learn and abs(self.ratio) < 1.0:
            self._learn(value * value, jump)
        if self.armed:
            roughness = max(self._noise / self._usual_noise, 1.0) if self._usual_noise > 0.0 else 1.0
            doubt = 1.0 + 12.0 * self._tau_s / self._age_s
            self.limit = math.sqrt(self._sigmas**2 * self._variance * roughness * doubt + floor * floor)
            self.ratio = value / self.limit
        return self.ratio

    def _learn(self, square: float, jump: float) -> None:
        self._age_s += self._dt_s
        if self.armed:
            square = min(square, 0.3 * self.limit**2)
        share = self._dt_s / min(self._age_s, _MEMORY_S)
        self._variance = min(self._variance + share * (square - self._variance), self._ceiling)
        self._usual_noise += share * (jump - self._usual_noise)
        self.armed = self._age_s >= max(_ARM_S, 3.0 * self._tau_s)
        if self._age_s >= _SETTLE_S and self._ceiling == math.inf:
            self._ceiling = _GROWTH * self._variance
