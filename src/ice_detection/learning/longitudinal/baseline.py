"""The longitudinal baseline of the present flight: everything that a healthy aircraft may do in these channels.

Beside the coefficients it holds the steady wind, the residuals' wander, and how this flight differs from the file:
payload, balance, pitot scale, battery.
"""

import math

import numpy as np

from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.channels import Array
from ice_detection.learning.filter import EffectFilter, Update
from ice_detection.learning.longitudinal import envelope
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import AIRSPEED, AXIAL, LONGITUDINAL, PITCH
from ice_detection.learning.longitudinal.effects import Effect, Signatures, effect_vector
from ice_detection.learning.longitudinal.noise import WANDER_TIMES_S, NoiseModel
from ice_detection.learning.longitudinal.sway import Sway
from ice_detection.learning.prior import Prior, flight_share, flight_variance

_CHANNELS = len(LONGITUDINAL.channels)

UNIT_TERMS = ("axial.Q", "axial.n", "lift.n")  # 1 in level flight at the reference speed
COEFFICIENTS = slice(0, len(LONGITUDINAL))
WIND = slice(COEFFICIENTS.stop, COEFFICIENTS.stop + 2)
WANDER = slice(WIND.stop, WIND.stop + len(WANDER_TIMES_S) * _CHANNELS)
SWAY = slice(WANDER.stop, WANDER.stop + Sway.SIZE + 1)
_IDLE = SWAY.stop - 1  # the error of the thrust model at a low throttle
FLIGHT = slice(SWAY.stop, SWAY.stop + len(Effect))  # this flight's value of each effect
GUST = FLIGHT.stop  # the passing error of the airspeed in use
SAG = GUST + 1  # rate of change of motor speed for a given throttle
SWELL = SAG + 1  # rate of change of the axial model error
FIXED_SIZE = SWELL + 1
_LASTING = np.r_[COEFFICIENTS, FLIGHT]
_LASTING_COLUMNS = np.append(_LASTING, 0)  # the last is overwritten
_LASTING_SPEED = COEFFICIENTS.stop + Effect.MOTOR_SPEED

# Standard deviations between one flight and the next.
_PER_FLIGHT = effect_vector(
    mass=0.06,
    pitot=0.025,
    parasite_drag=0.04,
    induced_drag=0.05,
    lift_slope=0.025,
    zero_lift=0.03,
    pitch_stiffness=0.15,
    pitch_damping=0.2,
    pitch_inertia=0.3,
    elevator=0.08,
    elevator_offset=0.05,
    motor_speed=0.04,
    propeller=0.025,
)
# Standard deviations of the drift in ten minutes: fuel, warming sensors and servos, a tiring battery.
_DRIFT = effect_vector(
    mass=0.002,
    pitot=0.002,
    parasite_drag=0.005,
    elevator_offset=0.0005,
    motor_speed=0.002,
    pitch_inertia=0.15,  # sensor noise shrinks the whole pitch fit, the more so the calmer the air
)
_SAG_PER_S = 6e-5
_SAG_TIME_S = 3600.0
_MEASURED_SAG = 0.3  # the share that is left where the throttle is corrected for voltage
_FADING_S = 120.0
_SWAY_TIME_S = 10.0
_SWELL_TIME_S = 3.0
_IDLE_THRUST = 0.25  # of the drag
_LOW_THROTTLE_MPS2, _IDLE_MPS2 = 0.06, 0.3
_TURN_RATE = 0.15  # 1/s: the error of a turn lasts
_STRAIGHT = np.zeros(_CHANNELS)
_WIND_DRIFT = 0.1  # m/s in one second
_PITOT_WANDER = 0.0005
_REAL_PITOT_WANDER = 0.035  # where there is model error: flow angle, gusts that the wing does not share, an estimate
_SLOW_WANDER = slice(WANDER.start + _CHANNELS, WANDER.start + 2 * _CHANNELS)
_STRANGE_DRIFT = np.array([0.1, 0.01, 0.0, 0.0])  # in one second, for each channel
_DRIVEN = np.array([AXIAL, PITCH])
_GAINS = np.array(LONGITUDINAL.indices("axial.throttle2", "pitch.elevator"))
_MOVEMENTS = np.array(LONGITUDINAL.indices("axial.throttle_lag1", "pitch.elevator_lag2"))
_DELAY_ERROR = np.array([0.15, 0.1])


class Baseline(EffectFilter):
    def __init__(self, prior: Prior, aircraft: Aircraft, dt_s: float) -> None:
        """`aircraft` only splits drag from thrust."""
        super().__init__(
            prior.longitudinal, FLIGHT, FIXED_SIZE, dt_s, _FADING_S * (prior.noise is None and not prior.informed)
        )
        self.reference_airspeed_mps = prior.reference_airspeed_mps
        self.noise = NoiseModel(dt_s, prior.noise, prior.informed)
        self.pitot_trusted = True
        self.typical[LONGITUDINAL.indices(*UNIT_TERMS)] = 1.0
        self.residual = self.predicted = np.zeros(_CHANNELS)
        self.signatures = Signatures(aircraft, self.reference_airspeed_mps)

        self._effects[Effect.PITOT, GUST - FLIGHT.start] = 1.0
        self._keep[WANDER] = np.repeat(np.exp(-dt_s / np.array(WANDER_TIMES_S)), _CHANNELS)
        self._keep[SWAY] = self._keep[GUST] = math.exp(-dt_s / _SWAY_TIME_S)
        self._keep[SAG] = math.exp(-dt_s / _SAG_TIME_S)
        self._keep[SWELL] = math.exp(-dt_s / _SWELL_TIME_S)
        self._renewal = 1.0 - self._keep**2
        self.process_noise[WIND] = _WIND_DRIFT**2 * dt_s
        self.process_noise[FLIGHT] = _DRIFT**2 * dt_s / 600.0
        self.process_noise[SWAY] = self._renewal[SWAY]
        self._rates += [(FLIGHT.start + Effect.MOTOR_SPEED, SAG), (_SLOW_WANDER.start + AXIAL, SWELL)]
        self._sway, self._turning = Sway(dt_s), envelope.Turning(dt_s)
        self._sagged = 0.0
        self._template = np.zeros((_CHANNELS, SWAY.stop))
        self._template[:, WANDER] = np.tile(np.eye(_CHANNELS), len(WANDER_TIMES_S))
        self._start_flight(0.0, prior.informed + (0.0 if prior.noise is None else self.noise.model_error))

    def new_flight(self) -> None:
        """Keep what was learned of the aircraft; forget what belonged to the last flight."""
        model_error = self.noise.model_error
        self._start_flight(
            flight_variance(LONGITUDINAL, self.x[COEFFICIENTS], flight_share(model_error)), 1.0 + model_error
        )

    def resume(self, states: Array, covariance: Array, typical: Array, learned_s: float) -> None:
        super().resume(states, covariance, typical, learned_s)
        self.wind_known = bool(covariance[WIND.start, WIND.start])

    def _start_flight(self, coefficient_variance: Array | float, differs: float) -> None:
        """`differs` scales how far this flight may be from what is known."""
        variance = np.zeros(FIXED_SIZE)
        variance[COEFFICIENTS] = coefficient_variance
        variance[WANDER] = self.noise.wander_variance.ravel()
        variance[FLIGHT] = (_PER_FLIGHT * differs) ** 2
        variance[_SLOW_WANDER.stop : WANDER.stop] = 0.0  # a constant offset is the coefficients' to learn
        variance[SWAY] = 1.0
        self._begin_flight(variance)
        self.trust_pitot(True)
        self.wind_known = False

    def ground_airspeed_mps(self, velocity_ned_mps: tuple[float, ...]) -> float:
        """The true airspeed that follows from the velocity over ground and the steady wind."""
        north, east = self.x[WIND].tolist()
        return math.hypot(velocity_ned_mps[0] - north, velocity_ned_mps[1] - east, velocity_ned_mps[2])

    @property
    def airspeed_excess(self) -> float:
        """The share by which the airspeed in use is too high just now, judged by the forces."""
        return float(self.x[GUST])

    @property
    def gust_mps(self) -> float:
        """The standard deviation of the true airspeed about `ground_airspeed_mps`, if the wind is right."""
        return math.sqrt(self.noise.wander_variance[:, AIRSPEED].sum())

    def trust_pitot(self, trusted: bool) -> None:
        """Without the pitot, the airspeed in use misses the gusts, and the forces have to supply them."""
        self.pitot_trusted = trusted
        variance = (_PITOT_WANDER if trusted else 1.5 * self.gust_mps / self.reference_airspeed_mps) ** 2
        self.x[GUST] = self.covariance[GUST, :] = self.covariance[:, GUST] = 0.0
        self.covariance[GUST, GUST] = variance
        if not trusted:
            self._effects[Effect.PITOT, FIXED_SIZE - FLIGHT.start :] = 0.0  # ice in the pitot no longer matters
        self.process_noise[GUST] = variance * self._renewal[GUST]
        self.noise.restart()

    def update(self, block: Block, steady: bool = True) -> Update:
        """`steady` is false while a change is suspected."""
        terms = block.terms
        turning = self._turning.update(*block.lateral_radps)
        turn_variance = self.noise.turn_variance(turning) if turning else _STRAIGHT
        self._set_process_noise(block, turn_variance)
        self._predict(terms, steady)
        self.covariance[WANDER, WANDER] += self.noise.wander_covariance * self._renewal[WANDER]

        x = self.x
        lift_slope = self.effects_of(FIXED_SIZE, len(x))[Effect.LIFT_SLOPE] if len(x) > FIXED_SIZE else 0.0
        signatures = self.signatures.columns(x[COEFFICIENTS], terms, self.typical, lift_slope)
        whole = np.concatenate([self._template, signatures @ self._effects], axis=1)
        whole[:, COEFFICIENTS] = LONGITUDINAL.membership * terms
        whole[PITCH, SWAY.start : _IDLE] = self._sway.columns(signatures[PITCH], self.noise.quick_variance[PITCH])
        whole[AXIAL, _IDLE] = self._idle_error_mps2(terms)
        usable = np.array(block.usable, dtype=float)
        usable[AIRSPEED] *= self.pitot_trusted
        measured = block.measured.copy()
        if usable[AIRSPEED]:
            measured[AIRSPEED] -= self._linearise_wind(block, whole)

        # The fixed delays fit a sharp command only roughly.
        extra = turn_variance + (1.0 - usable)
        extra[_DRIVEN] += (_DELAY_ERROR * x[_GAINS] * terms[_MOVEMENTS]) ** 2
        rows = usable[:, None]
        noise = self.noise.white_covariance() * usable * rows + np.diag(extra)
        update = self._correct(whole * rows, (measured - whole @ x) * usable, noise, signatures * rows)
        self._measure_noise(block, measured, whole, usable, turning, steady)
        return update

    def _measure_noise(
        self, block: Block, measured: Array, h: Array, usable: Array, turning: float, steady: bool
    ) -> None:
        """The noise is what the lasting states leave. Those that follow a passing error are part of it."""
        x = self.x
        passing = h[:, WANDER.start : _IDLE] @ x[WANDER.start : _IDLE]
        passing += h[:, GUST] * x[GUST] * self.pitot_trusted
        self.residual = (measured - h @ x + passing) * usable
        self.predicted = block.measured - self.residual
        if steady and usable[AXIAL] and self.pitot_trusted:
            self.noise.judge_fit(block.terms, measured[AXIAL] - h[AXIAL, FIXED_SIZE:] @ x[FIXED_SIZE:])
        self._sagged += x[SAG] * self.dt_s
        lasting = np.append(x[_LASTING], 1.0)
        lasting[_LASTING_SPEED] -= self._sagged
        equations = -h[:, _LASTING_COLUMNS] * usable[:, None]
        equations[:, -1] = self.residual - equations[:, :-1] @ lasting[:-1]
        self.noise.update(equations, lasting, usable, turning, steady)

    def _linearise_wind(self, block: Block, h: Array) -> float:
        north, east, down = block.velocity_ned_mps
        if not self.wind_known:
            level = math.sqrt(max(block.measured[AIRSPEED] ** 2 - down * down, 1.0))
            self.x[WIND] = north - level * math.cos(block.yaw_rad), east - level * math.sin(block.yaw_rad)
            self.covariance[WIND, :] = self.covariance[:, WIND] = 0.0
            self.covariance[WIND, WIND] = 16.0 * np.eye(2)
            self.wind_known = True
        wind_north, wind_east = self.x[WIND].tolist()
        speed = max(self.ground_airspeed_mps(block.velocity_ned_mps), 1.0)
        slope = ((wind_north - north) / speed, (wind_east - east) / speed)
        h[AIRSPEED, WIND] = slope
        return speed - slope[0] * wind_north - slope[1] * wind_east

    def _set_process_noise(self, block: Block, turn_variance: Array) -> None:
        noise, model_error = self.process_noise, self.noise.model_error
        if self.pitot_trusted:
            noise[GUST] = (_PITOT_WANDER + _REAL_PITOT_WANDER * model_error) ** 2 * self._renewal[GUST]
        sag_variance = (_SAG_PER_S * (_MEASURED_SAG if block.has_voltage else 1.0)) ** 2
        noise[SAG] = sag_variance * self._renewal[SAG]
        if not self.covariance[SAG, SAG]:  # the flight's first block says whether there is a voltage
            self.covariance[SAG, SAG] = sag_variance
        noise[SWELL] = self.noise.swell_mps3**2 * self._renewal[SWELL]
        strange = envelope.strangeness(block.terms, self.typical) * _STRANGE_DRIFT
        noise[_SLOW_WANDER] = (strange * strange + turn_variance * _TURN_RATE) * self.dt_s

    def _idle_error_mps2(self, terms: Array) -> float:
        """Measured model error has the idling propeller in it already."""
        idle = min(max(1.0 - self.signatures.thrust_over_drag / _IDLE_THRUST, 0.0), 1.0)
        error = _LOW_THROTTLE_MPS2 * envelope.idling(terms, self.typical) + _IDLE_MPS2 * idle
        return error * (1.0 - self.noise.model_error)
