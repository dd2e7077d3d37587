"""Tells a step in a residual, as a fault makes, from a ramp, as ice makes."""

from ice_detection.monitor.methods.gauge import Gauge

_FAST_S, _RECENT_S = 0.8, 4.0
_MARGIN = 1.3
_GONE_S = 3.0
_UNCONFIRMED_S = 20.0  # a step that the slow average never comes to show was none


class Step:
    """Real residuals wander slowly, so a step stands out from the last seconds long before it leaves their range."""

    def __init__(self, dt_s: float) -> None:
        self.seen = False
        self.ratio = 0.0  # while seen: the signed change since before the step, over its limit
        self._dt_s = dt_s
        self._gauge = Gauge(_FAST_S, dt_s)
        self._fast = self._recent = self._earlier = self._before = 0.0
        self._gone_s = self._quiet_s = self._loud_s = 0.0

    def step(self, error: float, floor: float, slow: Gauge, learn: bool) -> None:
        """`slow` judges a longer average of the same error."""
        dt_s = self._dt_s
        self._fast += (error - self._fast) * dt_s / (dt_s + _FAST_S)
        self._earlier += (self._recent - self._earlier) * dt_s / (dt_s + _RECENT_S)
        self._recent += (error - self._recent) * dt_s / (dt_s + _RECENT_S)
        jump = self._gauge.judge(self._fast - self._recent, error, floor, learn) / _MARGIN
        self._loud_s = self._loud_s + dt_s if abs(slow.ratio) > 1.0 else 0.0
        if not self.seen:
            # A manoeuvre jolts a residual that is already large, and shedding steps it towards zero. Neither counts.
            self.seen = abs(jump) > 1.0 and self._loud_s < _RECENT_S and abs(self._fast) > 2.0 * abs(self._recent)
            self._before, self._gone_s, self._quiet_s = self._earlier, 0.0, 0.0
        if self.seen:
            self.ratio = (self._fast - self._before) / (_MARGIN * self._gauge.limit)
            self._gone_s = self._gone_s + dt_s if abs(self.ratio) < 0.5 and abs(slow.ratio) < 0.7 else 0.0
            self._quiet_s = self._quiet_s + dt_s if abs(slow.ratio) < 0.7 else 0.0
            if self._gone_s > _GONE_S or self._quiet_s > _UNCONFIRMED_S:
                self.seen, self.ratio = False, 0.0
