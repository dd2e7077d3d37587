"""Frames in, blocks out: a row of the lateral channels for every tenth of a second."""

import math

import numpy as np

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, SEA_LEVEL_DENSITY_KGM3
from ice_detection.learning.channels import LAG_SETTLE_S, MIN_SPEED, SURFACE_DELAYS_S, Block, Delays
from ice_detection.learning.lateral.channels import LATERAL, STEP_S, Moment, equation_row
from ice_detection.signals import Frame

_BLOCK_S = 1.2
_SMOOTH_S, _TURN_S = 0.3, 1.0
_BACKLASH = 0.015  # of the command, to either side. The fit scales what this much would swallow.
_MIXED = 0.9  # squared correlation of the two commands
_SURFACES = LATERAL.indices("yaw.aileron", "yaw.rudder")


class _Backlash:
    """How far a surface behind a loose linkage would be from its command, now and at the last two steps."""

    def __init__(self) -> None:
        self._surface, self._lost = 0.0, (0.0,) * 3

    def update(self, command: float) -> tuple[float, ...]:
        self._surface = min(max(self._surface, command - _BACKLASH), command + _BACKLASH)
        self._lost = self._surface - command, *self._lost[:-1]
        return self._lost


class LateralBuilder:
    def __init__(self, reference_airspeed_mps: float, frame_dt_s: float) -> None:
        self._reference_mps = reference_airspeed_mps
        self._frames = max(round(STEP_S / frame_dt_s), 1)
        self._step_s = self._frames * frame_dt_s
        self.steps = round(_BLOCK_S / self._step_s)
        self.dt_s = self.steps * self._step_s
        self._aileron, self._rudder = (Delays(SURFACE_DELAYS_S, self._step_s) for _ in range(2))
        self._last_s = -math.inf
        self._throttle = self._speed = self._turn_radps = 0.0
        self._aileron_backlash, self._rudder_backlash = _Backlash(), _Backlash()
        self._moves = np.zeros((2, 2))
        self._has_attitude = False
        self._begin()

    @property
    def has_rudder(self) -> bool:
        return self._rudder.seen

    @property
    def rudder_is_mixed(self) -> bool:
        """It only follows the ailerons, so nothing tells its effect from theirs."""
        return bool(self._moves[0, 1] ** 2 >= _MIXED * self._moves[0, 0] * self._moves[1, 1])

    def is_usable(self, frame: Frame) -> bool:
        # A rudder that was never there is taken as fixed; one that has gone missing could be anywhere.
        rudder = frame.rudder is not None or not self._rudder.seen
        return frame.gyro_radps is not None and frame.aileron is not None and rudder

    def restart(self) -> None:
        self._last_s = -math.inf

    def _begin(self) -> None:
        self._steady_s = 0.0
        self._continues = False
        self._readings: list[tuple[float, ...]] = []
        self._moments: list[Moment] = []
        self._rows: list[list[float]] = []

    def add(self, frame: Frame, airspeed_mps: float | None) -> Block | None:
        """`airspeed_mps` is the pitot's reading, or what stands in for it."""
        accel, gyro = frame.accel_mps2, frame.gyro_radps
        if accel is None or gyro is None or airspeed_mps is None or not self.is_usable(frame):
            return None
        has_attitude = frame.attitude_rad is not None
        if not 0.0 < frame.time_s - self._last_s < 1.5 * frame.dt_s or has_attitude != self._has_attitude:
            self._begin()
        self._last_s, self._has_attitude = frame.time_s, has_attitude
        reading = (*accel, *gyro, airspeed_mps, frame.aileron or 0.0, frame.rudder or 0.0)
        if self._frames > 1:
            self._readings.append(reading)
            if len(self._readings) < self._frames:
                return None
            reading, self._readings = tuple(np.mean(self._readings, axis=0).tolist()), []
        self._moments = [*self._moments[-2:], self._moment(frame, reading)]
        if self._steady_s < LAG_SETTLE_S:
            return None
        before, at, after = self._moments
        self._rows.append(equation_row(before, at, after.gyro_radps, self._step_s))
        if len(self._rows) < self.steps:
            return None
        rows, count = np.array(self._rows), len(LATERAL)
        moves = np.diff(rows[:, _SURFACES], axis=0)
        self._moves += moves.T @ moves
        block = Block(frame.time_s, rows[:, :count], rows[:, count:], (True, True, has_attitude), self._continues)
        self._rows, self._continues = [], True
        return block

    def _moment(self, frame: Frame, reading: tuple[float, ...]) -> Moment:
        airspeed_mps, aileron, rudder = reading[6:]
        restart = not self._steady_s
        self._steady_s += self._step_s
        share = min(self._step_s / min(self._steady_s, _SMOOTH_S), 1.0)
        self._speed += share * (max(airspeed_mps / self._reference_mps, MIN_SPEED) - self._speed)
        if frame.throttle is not None:
            self._throttle += share * (max(frame.throttle, 0.0) - self._throttle)
        sigma = frame.density_kgm3 / SEA_LEVEL_DENSITY_KGM3
        roll, pitch, _ = frame.attitude_rad or (0.0, 0.0, 0.0)
        true_mps = self._speed * self._reference_mps / math.sqrt(sigma)
        turn_radps = GRAVITY_MPS2 * math.sin(roll) * math.cos(pitch) / true_mps
        self._turn_radps += (turn_radps - self._turn_radps) * min(self._step_s / min(self._steady_s, _TURN_S), 1.0)
        return Moment(
            self._speed * self._speed,
            self._speed * math.sqrt(sigma),
            sigma * self._throttle * self._throttle,
            reading[:3],
            reading[3:6],
            turn_radps,
            self._turn_radps,
            self._aileron.update(aileron, restart),
            self._rudder.update(None if frame.rudder is None else rudder, restart),
            self._aileron_backlash.update(aileron),
            self._rudder_backlash.update(rudder),
        )
