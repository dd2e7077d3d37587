"""Wenz's trigger: cold wet air, or a change without a cause, asks for a covariance reset and a manoeuvre."""

from ice_detection.monitor.config import MonitorConfig
from ice_detection.signals import Frame

_TEMPERATURE_HYSTERESIS_C = 1.0
_HUMIDITY_HYSTERESIS_PCT = 5.0
_COLDEST_C = -40.0  # below this no water is liquid
_HASTE, _HASTE_PERIODS = 4, 3  # a doubt asks this many times as often, for at most this many periods


class Trigger:
    def __init__(self, config: MonitorConfig) -> None:
        self.icing_conditions = False
        self.reason = ""
        self.count = 0
        self._config = config
        self._wait_s = self._doubt_s = 0.0

    def sense(self, frame: Frame) -> None:
        """Without a hygrometer, cold air alone is suspect."""
        config, held = self._config, self.icing_conditions
        temperature, humidity = frame.temperature_c, frame.humidity_pct
        cold = temperature is not None and (
            _COLDEST_C < temperature <= config.icing_temperature_c + held * _TEMPERATURE_HYSTERESIS_C
        )
        wet = humidity is None or humidity >= config.icing_humidity_pct - held * _HUMIDITY_HYSTERESIS_PCT
        self.icing_conditions = cold and wet

    def update(self, checking: bool, unclear: bool, dt_s: float, doubt: bool = False) -> bool:
        """True when the covariance is to be reset now. A `doubt` is one that the next dither would settle."""
        period_s = self._config.excitation_period_s
        self._wait_s -= dt_s
        self._doubt_s = min(max(self._doubt_s + (dt_s if doubt else -dt_s), 0.0), 2 * _HASTE_PERIODS * period_s)
        if not checking or not (unclear or self.icing_conditions):
            self.reason = ""
            return False
        self.reason = "the cause of a change is unclear" if unclear else "temperature and humidity suggest ice"
        hasty = doubt and self._doubt_s < _HASTE_PERIODS * period_s
        if self._wait_s > hasty * (period_s - period_s / _HASTE):
            return False
        self._wait_s = period_s
        self.count += 1
        return True
