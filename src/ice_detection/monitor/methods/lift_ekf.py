"""The lift EKF in flight: air data, loss of lift slope, and the pitot against the ground velocity."""

import math

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3
from ice_detection.aircraft.model import Aircraft
from ice_detection.estimators.lift_ekf import LIFT_SLOPE, PITOT_GAIN, LiftEkf, LiftInputs, LiftTuning, body_axes, dryden
from ice_detection.monitor.methods.baseline import Baseline
from ice_detection.monitor.methods.gauge import Gauge
from ice_detection.monitor.methods.inputs import Inputs
from ice_detection.monitor.methods.method import TAKING_BASELINE, Method
from ice_detection.monitor.status import AirData, Evidence, State

_MIN_AIRSPEED_MPS = 6.0
_SLOPE_G_PER_RAD = 10.0  # small aircraft cruise at 4 to 20
_WIND_6M_MPS = (3.0, 10.0, 25.0)  # the gust model's strength: least, first and greatest
_GUST_HEIGHT_M = 50.0  # the gust lengths of greater heights let a small bias build up into a large error in α
_GUST_ADAPTATION_S = 20.0
_REFERENCE_S = (40.0, 160.0)  # the clean slope and pitot gain are means over this part of the flight
_SLOPE_FLOOR, _PITOT_FLOOR = 0.2, 0.15
_GUST_SIGMAS = 4.0
_MAX_COAST_S = 20.0


def _tuning(one_g: float, slope: float) -> LiftTuning:
    """`one_g` is the lift product that holds the aircraft up at its first airspeed, which sets the scale."""
    return LiftTuning(
        wind=(6.0, 6.0, 0.1),
        lift=(one_g, 0.3 * slope),
        pitot_gain=0.05,
        wind_drift=(0.04, 0.04, 0.001),
        lift_drift=(0.002 * one_g, 0.002 * slope),
        pitot_gain_drift=0.001,
        lift_reset=(0.02 * one_g, 0.1 * slope),
        accel_noise=0.3,
        speed_noise=0.2,
        gusts_in_lift=True,
        gate=4.0,
        trim_lag_s=2.0,
    )


class LiftMethod(Method):
    name = "lift_ekf"
    needs = ("ax", "roll", "vn", "tas")
    min_rate_hz = 2.0

    def __init__(self, dt_s: float) -> None:
        super().__init__(dt_s)
        self.air: AirData | None = None
        self.steady_angles = (math.nan, math.nan)  # α and β in the steady wind alone
        self.slope, self.pitot = Gauge(10.0, dt_s), Gauge(2.0, dt_s)
        self._ekf: LiftEkf | None = None
        self._age_s = self._missed_s = 0.0
        self._clean_slope, self._clean_gain = 0.0, 1.0
        self._coasting = False

    def skip(self) -> None:
        self.air, self.steady_angles = None, (math.nan, math.nan)
        self._missed_s += self.dt_s

    def reset_covariance(self) -> None:
        if self._ekf is not None:
            self._ekf.reset_lift_covariance()

    def step(self, x: Inputs, baseline: Baseline | None, learn: bool) -> Evidence:
        if self._ekf is None:
            if x.tas < _MIN_AIRSPEED_MPS:
                return self.idle("airspeed is too low to start")
            self._ekf = _started(x, baseline.aircraft if baseline else None)
        ekf = self._ekf
        # A failed pitot would drag the wind along with it, so the filter flies on without it.
        self._coasting = abs(self.pitot.ratio) > (0.5 if self._coasting else 1.0)
        pitot = None if self._coasting or x.tas < _MIN_AIRSPEED_MPS else x.tas
        inputs = LiftInputs(x.az, (x.roll, x.pitch, x.yaw), (x.vn, x.ve, x.vd), pitot, _GUST_HEIGHT_M, x.density)
        ekf.step(self.dt_s, inputs, min(self._missed_s, _MAX_COAST_S))
        self._missed_s = 0.0
        if pitot is not None:
            surprise = 0.5 * math.hypot(*ekf.innovation_ratios) ** 2 - 1.0
            strength = ekf.wind_6m_mps * (1.0 + surprise * self.dt_s / _GUST_ADAPTATION_S)
            ekf.wind_6m_mps = min(max(strength, _WIND_6M_MPS[0]), _WIND_6M_MPS[2])

        state, variances = ekf.state.tolist(), ekf.covariance.diagonal().tolist()
        if not math.isfinite(sum(state) + sum(variances)):
            raise FloatingPointError("the state is not finite")
        u, v, w = ekf.air_velocity()
        self.air = AirData(
            (state[0], state[1], state[2]),
            (variances[0], variances[1], variances[2]),
            (state[3], state[4], state[5]),
            math.hypot(u, v, w),
            math.atan2(w, u),
            math.atan2(v, math.hypot(u, w)),
        )
        u, v, w = ekf.air_velocity(gusts=False)
        self.steady_angles = math.atan2(w, u), math.atan2(v, math.hypot(u, w))
        speed = max(math.hypot(u, v, w), _MIN_AIRSPEED_MPS)
        # Long gusts are too few in a minute to measure their spread, so the gust model's sets a floor.
        floor = math.hypot(_PITOT_FLOOR, _GUST_SIGMAS * dryden(_GUST_HEIGHT_M, ekf.wind_6m_mps)[2] / speed)
        self.pitot.step(x.tas * self._clean_gain / speed - 1.0, floor, learn)
        return self._judge(state[LIFT_SLOPE], math.sqrt(variances[LIFT_SLOPE]), state[PITOT_GAIN], learn)

    def _judge(self, slope: float, sigma: float, gain: float, learn: bool) -> Evidence:
        start_s, end_s = _REFERENCE_S
        if learn and self._age_s < end_s and not self._coasting:
            self._age_s += self.dt_s
            share = self.dt_s / max(self._age_s - start_s, self.dt_s)
            self._clean_slope += share * (slope - self._clean_slope)
            self._clean_gain += share * (gain - self._clean_gain)
        scale = (1.0 + self.pitot.value) / self._clean_gain if self._coasting else 1.0 / gain
        values = {"lift_slope": slope, "lift_slope_sigma": sigma, "pitot_scale": scale}
        if self._age_s > start_s and self._clean_slope > 0.0:
            loss = 1.0 - slope / self._clean_slope
            self.slope.judge(loss, 0.0, math.hypot(_SLOPE_FLOOR, 4.0 * sigma / self._clean_slope), learn)
            values["lift_slope_loss"] = loss
        if not self.pitot.armed:
            return Evidence(self.name, note=TAKING_BASELINE, values=values)
        ratio = max(abs(self.pitot.ratio), self.slope.ratio)
        if abs(self.pitot.ratio) > 1.0:
            return Evidence(self.name, ratio, State.AIRSPEED_FAULT, "the pitot disagrees with ground speed", values)
        if ratio > 1.0:
            return Evidence(self.name, ratio, State.ICING, "the lift slope has fallen", values)
        return Evidence(self.name, ratio, values=values)


def _started(x: Inputs, aircraft: Aircraft | None) -> LiftEkf:
    """Start from the wind that no sideslip implies, and from the model's lift slope or else a typical one."""
    one_g = GRAVITY_MPS2 * SEA_LEVEL_DENSITY_KGM3 / (x.density * x.tas * x.tas)
    north, east, _ = body_axes((x.roll, x.pitch, x.yaw))[0]
    wind = (x.vn - north * x.tas, x.ve - east * x.tas, 0.0)
    slope, zero = _SLOPE_G_PER_RAD * one_g, 0.5 * one_g
    if aircraft is not None:
        k = 0.5 * SEA_LEVEL_DENSITY_KGM3 * aircraft.wing_area_m2 / aircraft.mass_kg
        slope, zero = k * aircraft.lift.alpha, k * aircraft.lift.zero
    return LiftEkf(_tuning(one_g, slope), (zero, slope), _WIND_6M_MPS[1], wind)
