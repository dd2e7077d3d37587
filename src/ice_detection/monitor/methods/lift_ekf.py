"""The lift EKF in flight: air data, the measured lift slope, and the pitot against the ground velocity."""

import math
from collections.abc import Sequence

from ice_detection.aircraft.atmosphere import true_airspeed_mps
from ice_detection.aircraft.model import Aircraft
from ice_detection.estimators.lift_ekf import LiftInputs
from ice_detection.estimators.lift_in_flight import GUST_HEIGHT_M, MIN_AIRSPEED_MPS, FlightLiftEkf
from ice_detection.estimators.lift_slope import SlopeFinder, change_in_sigmas, slope_loss
from ice_detection.estimators.slope_history import SlopeHistory
from ice_detection.monitor.status import AirData, Evidence, State
from ice_detection.signals import Frame

_LOSS_SIGMAS = 3.0  # a healthy flight of ten dithers passes this less than once in 20


class LiftMethod:
    name = "lift_ekf"
    min_rate_hz = 2.0

    def __init__(self, rate_hz: float, aircraft: Aircraft | None = None) -> None:
        self.air: AirData | None = None
        self.evidence = Evidence(self.name, note="waiting for flight")
        self._rate_hz, self._aircraft = rate_hz, aircraft
        self._finder, self.history = SlopeFinder(), SlopeHistory()
        self._ekf: FlightLiftEkf | None = None
        self._waiting: list[LiftInputs] = []  # frames since the last step
        self._frame_s = self._step_s = -math.inf

    @property
    def loss(self) -> tuple[float, float] | None:
        """The share of the reference's slope that is lost, and its σ, while the slope is seen."""
        reference, latest = self.history.reference, self.history.latest
        return slope_loss(reference, latest) if reference and latest and self.history.recent else None

    def reset_covariance(self) -> None:
        if self._ekf:
            self._ekf.reset_lift_covariance()

    def update(self, frame: Frame, learn: bool = True) -> Evidence:
        """Take every airborne frame. Without `learn`, nothing is taken for healthy."""
        self._measure_slope(frame, learn)
        if not 0 < frame.time_s - self._frame_s < 1.5 * frame.dt_s:
            self._waiting.clear()  # take no mean across a gap
        self._frame_s = frame.time_s
        inputs = _inputs(frame)
        if isinstance(inputs, str):
            return self._idle(inputs)
        if self._ekf is None and (inputs.airspeed_mps or 0) < MIN_AIRSPEED_MPS:
            return self._idle("airspeed is too low to start")
        self._waiting.append(inputs)
        if len(self._waiting) >= round(1 / (self._rate_hz * frame.dt_s)):
            self._step(frame, learn)
        return self.evidence

    def _measure_slope(self, frame: Frame, learn: bool) -> None:
        shape, ekf, history = frame.configuration, self._ekf, self.history
        history.expire(frame.time_s, learn)
        # Lift motors, flaps and brakes change the slope, and a failed pitot its scale.
        unfit = shape.lift_motors or not shape.is_clean or (ekf and ekf.pitot_failed)
        if found := self._finder.flush() if unfit else self._finder.update(frame):
            history.add(found, learn)
            if ekf and history.latest:
                ekf.hold_slope(history.latest.slope)

    def _idle(self, note: str) -> Evidence:
        self._waiting.clear()
        self.air, self.evidence = None, self._judge(None, note)
        return self.evidence

    def _step(self, frame: Frame, learn: bool) -> None:
        inputs, dt_s = _mean(self._waiting), len(self._waiting) * frame.dt_s
        gap_s = max(frame.time_s - self._step_s - dt_s, 0) if self._ekf else 0
        self._step_s, self._waiting = frame.time_s, []
        ekf = self._ekf = self._ekf or FlightLiftEkf(inputs, self._aircraft)
        ekf.fly(dt_s, inputs, gap_s, learn)
        state, variances = ekf.state.tolist(), ekf.covariance.diagonal().tolist()
        if not math.isfinite(sum(state) + sum(variances)):
            self._ekf = None
            self._idle("restarted, because the state was not finite")
            return
        u, v, w = ekf.air_velocity()
        self.air = AirData(
            (state[0], state[1], state[2]),
            (variances[0], variances[1], variances[2]),
            (state[3], state[4], state[5]),
            math.hypot(u, v, w),
            math.atan2(w, u),
            math.atan2(v, math.hypot(u, w)),
        )
        self.evidence = self._judge(ekf, "taking this flight's baseline" if ekf.pitot_ratio is None else "")

    def _judge(self, ekf: FlightLiftEkf | None, note: str) -> Evidence:
        """The slope needs no ground velocity, so it is judged even while the filter cannot run."""
        values = {"pitot_scale": ekf.pitot_scale} if ekf else {}
        ratio = abs(ekf.pitot_ratio) if ekf and ekf.pitot_ratio is not None else None
        if ratio is not None and ratio > 1:
            return Evidence(self.name, ratio, State.AIRSPEED_FAULT, "the pitot disagrees with ground speed", values)
        reference, latest = self.history.reference, self.history.latest
        if reference and latest:
            values["lift_slope"], values["lift_slope_sigma"] = latest.slope, latest.slope * latest.absolute_sigma
            if loss := self.loss:
                values["lift_slope_loss"], values["lift_slope_loss_sigma"] = loss
                ratio = max(-change_in_sigmas(reference, latest) / _LOSS_SIGMAS, ratio or 0.0)
                if ratio > 1:
                    return Evidence(self.name, ratio, State.ICING, "the lift slope has fallen", values)
        return Evidence(self.name, ratio, None, note, values)


def _inputs(frame: Frame) -> LiftInputs | str:
    """Or a note that names what is missing."""
    accel, attitude, velocity, speed = frame.accel_mps2, frame.attitude_rad, frame.velocity_ned_mps, frame.airspeed_mps
    if accel is None or attitude is None or velocity is None or speed is None:
        named = {"accelerometer": accel, "attitude": attitude, "ground velocity": velocity, "airspeed": speed}
        return "no " + ", ".join(name for name, value in named.items() if value is None)
    density = frame.density_kgm3
    return LiftInputs(accel[2], attitude, velocity, true_airspeed_mps(speed, density), GUST_HEIGHT_M, density)


def _mean(rows: Sequence[LiftInputs]) -> LiftInputs:
    last, count = rows[-1], len(rows)
    roll, _, yaw = last.attitude_rad
    columns = [
        (accel, speed or 0.0, math.remainder(r - roll, math.tau), p, math.remainder(y - yaw, math.tau), *velocity)
        for accel, (r, p, y), velocity, speed, _, _ in rows
    ]
    accel, speed, r, p, y, north, east, down = (sum(column) / count for column in zip(*columns, strict=True))
    return LiftInputs(accel, (roll + r, p, yaw + y), (north, east, down), speed, last.height_m, last.density_kgm3)
