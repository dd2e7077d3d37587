"""The baseline of the present flight: one Kalman filter over everything that a healthy aircraft may do.

Its states are the channels' coefficients, the steady wind, the residuals' wander, and how this flight differs from
the file: payload, balance, pitot scale, battery. Ice and faults get states only once they have been found, so the
baseline cannot drift into them, and what it absorbed before that is handed back.
"""

import copy
import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.blocks import Block
from ice_detection.learning.channels import (
    AIRSPEED,
    AXIAL,
    CHANNELS,
    MEMBERSHIP,
    PITCH,
    ROLL,
    TERMS,
    YAW,
    Array,
    indices,
)
from ice_detection.learning.derivatives import Airframe, learned_aircraft
from ice_detection.learning.effects import Effect, Signatures, effect_vector
from ice_detection.learning.envelope import ROLL_DYNAMICS, Envelope
from ice_detection.learning.noise import WANDER_TIMES_S, NoiseModel
from ice_detection.learning.prior import Prior, flight_share, flight_variance
from ice_detection.learning.sway import Sway

_CHANNELS = len(CHANNELS)

COEFFICIENTS = slice(0, len(TERMS))
WIND = slice(COEFFICIENTS.stop, COEFFICIENTS.stop + 2)
WANDER = slice(WIND.stop, WIND.stop + len(WANDER_TIMES_S) * _CHANNELS)
SWAY = slice(WANDER.stop, WANDER.stop + Sway.SIZE)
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
    pitch_damping=0.1,
    pitch_inertia=0.1,
    elevator=0.025,
    elevator_offset=0.03,
    aileron=0.08,
    aileron_offset=0.03,
    rudder=0.08,
    rudder_offset=0.03,
    weathercock=0.1,
    motor_speed=0.04,
    propeller=0.025,
)
# Standard deviations of the drift in ten minutes: fuel, warming sensors and servos, a tiring battery.
_DRIFT = effect_vector(
    mass=0.002,
    pitot=0.002,
    parasite_drag=0.005,
    elevator_offset=0.0005,
    aileron_offset=0.002,
    rudder_offset=0.002,
    motor_speed=0.002,
)
_SAG_PER_S = 6e-5
_SAG_TIME_S = 3600.0
_MEASURED_SAG = 0.3  # the share that is left where the throttle is corrected for voltage
_SWAY_TIME_S = 10.0
_SWELL_TIME_S = 3.0
_RELEARN_S = 10.0
_IDLE_THRUST, _IDLE_DRIFT = 0.25, 0.15
_TURN_RATES = np.array([0.15, 0.0, 0.15, 0.05, 0.5, 0.0])  # 1/s: the error of a turn lasts, that of a roll does not
_STRAIGHT = np.zeros(_CHANNELS)
_FADING, _FADING_S = 1.5, 120.0
_WIND_DRIFT = 0.1  # m/s in one second
_OUTLIER = 4.0  # standard deviations; a larger innovation counts as this much
_PITOT_WANDER = 0.0005
_REAL_PITOT_WANDER = 0.035  # where there is model error: flow angle, gusts that the wing does not share, an estimate
_SLOW_WANDER = slice(WANDER.start + _CHANNELS, WANDER.start + 2 * _CHANNELS)
_STRANGE_DRIFT = np.array([0.1, 0.01, 0.0, 0.05, 0.1, 0.0])  # in one second, for each channel
_ROLL_EFFECTS = np.array(
    [Effect.AILERON, Effect.RUDDER, Effect.ROLL_DAMPING, Effect.DIHEDRAL, Effect.SIDE_FORCE, Effect.PITOT, Effect.MASS]
)
_DRIVEN = np.array([AXIAL, PITCH, ROLL, YAW])
_GAINS = np.array(indices("axial.throttle2", "pitch.elevator", "roll.aileron", "yaw.rudder"))
_MOVEMENTS = np.array(indices("axial.throttle_lag1", "pitch.elevator_lag2", "roll.aileron_lag2", "yaw.rudder_lag2"))
_DELAY_ERROR = np.array([0.15, 0.1, 0.1, 0.1])


class Update(NamedTuple):
    """One step of the filter, with what is needed to run another signal through the same gains."""

    observation: Array  # H
    whitening: Array  # W, with W S Wᵀ = I
    gain: Array  # for whitened innovations
    innovation: Array  # whitened
    signatures: Array  # a column for each effect


class Baseline:
    def __init__(self, prior: Prior, aircraft: Aircraft | None, dt_s: float) -> None:
        self.reference_airspeed_mps = prior.reference_airspeed_mps
        self.dt_s = dt_s
        self.noise = NoiseModel(dt_s, prior.noise, prior.informed)
        self.learned_s = 0.0
        self._relearn_s = math.inf if aircraft else _RELEARN_S
        self.fading = prior.noise is None and not prior.informed
        self.pitot_trusted = True
        self.x = np.zeros(FIXED_SIZE)
        self.covariance = np.zeros((FIXED_SIZE, FIXED_SIZE))
        self.x[COEFFICIENTS] = prior.mean
        self.covariance[COEFFICIENTS, COEFFICIENTS] = prior.covariance
        self.envelope = Envelope(dt_s)
        self.residual = self.predicted = np.zeros(_CHANNELS)
        self.signatures = Signatures(aircraft or self.aircraft(Airframe(), False), self.reference_airspeed_mps)

        self._effects = np.zeros((len(Effect), FIXED_SIZE - FLIGHT.start))  # effects from the states from FLIGHT on
        self._effects[:, : len(Effect)] = np.eye(len(Effect))
        self._effects[Effect.PITOT, GUST - FLIGHT.start] = 1.0
        self._keep = np.ones(FIXED_SIZE)
        self._keep[WANDER] = np.repeat(np.exp(-dt_s / np.array(WANDER_TIMES_S)), _CHANNELS)
        self._keep[SWAY] = self._keep[GUST] = math.exp(-dt_s / _SWAY_TIME_S)
        self._keep[SAG] = math.exp(-dt_s / _SAG_TIME_S)
        self._keep[SWELL] = math.exp(-dt_s / _SWELL_TIME_S)
        self._renewal = 1.0 - self._keep**2
        self.process_noise = np.zeros(FIXED_SIZE)
        self.process_noise[WIND] = _WIND_DRIFT**2 * dt_s
        self.process_noise[FLIGHT] = _DRIFT**2 * dt_s / 600.0
        # Each is a state, then the state that is its rate.
        self._rates = [(FLIGHT.start + Effect.MOTOR_SPEED, SAG), (_SLOW_WANDER.start + AXIAL, SWELL)]
        self.process_noise[SWAY] = self._renewal[SWAY]
        self._sway = Sway()
        self._sagged = 0.0
        self._turn_variance = _STRAIGHT
        self._template = np.zeros((_CHANNELS, SWAY.stop))
        self._template[:, WANDER] = np.tile(np.eye(_CHANNELS), len(WANDER_TIMES_S))
        self._start_flight(prior.informed + (0.0 if prior.noise is None else self.noise.model_error))

    def new_flight(self) -> None:
        """Keep what was learned of the aircraft; forget what belonged to the last flight."""
        self.drop_states(FIXED_SIZE, len(self.x) - FIXED_SIZE)
        self.covariance[COEFFICIENTS, COEFFICIENTS] += np.diag(
            flight_variance(self.x[COEFFICIENTS], flight_share(self.noise.model_error))
        )
        self.noise.restart()
        self._start_flight(1.0 + self.noise.model_error)

    def copy(self) -> "Baseline":
        """Enough of a copy to add and shift states in."""
        other = copy.copy(self)
        other.x, other.covariance, other._rates = self.x.copy(), self.covariance.copy(), list(self._rates)
        return other

    def resume(self, states: Array, covariance: Array, typical_terms: Array, learned_s: float) -> None:
        """Continue a flight from saved states."""
        self.x, self.covariance, self.envelope.typical = states.copy(), covariance.copy(), typical_terms.copy()
        self._opening = states[COEFFICIENTS].copy(), covariance.diagonal()[COEFFICIENTS].copy()
        self.learned_s = learned_s
        self.wind_known = bool(covariance[WIND.start, WIND.start])

    def _start_flight(self, differs: float) -> None:
        """`differs` scales how far this flight may be from what is known."""
        self._opening = self.x[COEFFICIENTS].copy(), self.covariance.diagonal()[COEFFICIENTS].copy()
        own = slice(WIND.start, FIXED_SIZE)
        self.x[own] = 0.0
        self.covariance[own, :] = self.covariance[:, own] = 0.0
        variance = np.zeros(FIXED_SIZE)
        variance[WANDER] = self.noise.wander_variance.ravel()
        variance[FLIGHT] = (_PER_FLIGHT * differs) ** 2
        variance[_SLOW_WANDER.stop : WANDER.stop] = 0.0  # a constant offset is the coefficients' to learn
        variance[SWAY] = 1.0
        variance[SAG] = _SAG_PER_S**2
        self.covariance += np.diag(variance)
        self.trust_pitot(True)
        self.wind_known = False

    def aircraft(self, airframe: Airframe, has_rudder: bool, nominal_voltage_v: float | None = None) -> Aircraft:
        coefficients, reference = self.x[COEFFICIENTS], self.reference_airspeed_mps
        return learned_aircraft(coefficients, self.envelope.typical, reference, airframe, has_rudder, nominal_voltage_v)

    def relearn_signatures(self, has_rudder: bool = False) -> Aircraft | None:
        """With no file, the split of drag from thrust follows what is learned. Returns the model when it is renewed."""
        if self.learned_s < self._relearn_s:
            return None
        self._relearn_s = self.learned_s + _RELEARN_S
        aircraft = self.aircraft(Airframe(), has_rudder)
        self.signatures.use(aircraft)
        return aircraft

    def ground_airspeed_mps(self, velocity_ned_mps: tuple[float, ...]) -> float:
        """The true airspeed that follows from the velocity over ground and the steady wind."""
        north, east = self.x[WIND].tolist()
        return math.hypot(velocity_ned_mps[0] - north, velocity_ned_mps[1] - east, velocity_ned_mps[2])

    @property
    def airspeed_excess(self) -> float:
        """The share by which the airspeed in use is too high just now, judged by the forces."""
        return float(self.x[GUST])

    def trust_pitot(self, trusted: bool) -> None:
        """Without the pitot, the airspeed in use misses the gusts, and the forces have to supply them."""
        self.pitot_trusted = trusted
        gusts = math.sqrt(self.noise.wander_variance[:, AIRSPEED].sum()) / self.reference_airspeed_mps
        variance = (_PITOT_WANDER if trusted else 1.5 * gusts) ** 2
        self.x[GUST] = self.covariance[GUST, :] = self.covariance[:, GUST] = 0.0
        self.covariance[GUST, GUST] = variance
        if not trusted:
            self._effects[Effect.PITOT, FIXED_SIZE - FLIGHT.start :] = 0.0  # ice in the pitot no longer matters
        self.process_noise[GUST] = variance * self._renewal[GUST]
        self.noise.restart()

    def found_effects(self) -> Array:
        """The sum of the ice and faults that have states."""
        return np.asarray(self._effects[:, FIXED_SIZE - FLIGHT.start :] @ self.x[FIXED_SIZE:])

    def update(self, block: Block, steady: bool = True) -> Update:
        """`steady` is false while a change is suspected."""
        if (novelty := self.envelope.novelty(block.terms)) is not None:
            self._reopen(novelty)
        self._predict(block)
        x, terms = self.x, block.terms
        lift_slope = self.found_effects()[Effect.LIFT_SLOPE] if len(x) > FIXED_SIZE else 0.0
        signatures = self.signatures.columns(x[COEFFICIENTS], terms, self.envelope.typical, lift_slope)
        h = np.concatenate([self._template, signatures @ self._effects], axis=1)
        h[:, COEFFICIENTS] = MEMBERSHIP * terms
        movements = x[_GAINS] * terms[_MOVEMENTS]
        self._sway.fill(h[:, SWAY], signatures, movements, self.noise.quick_variance, self.dt_s)
        usable = np.array(block.usable, dtype=float)
        usable[AIRSPEED] *= self.pitot_trusted
        measured = block.measured.copy()
        if usable[AIRSPEED]:
            measured[AIRSPEED] -= self._linearise_wind(block, h)
        innovation = (measured - h @ x) * usable
        whole, h = h, h * usable[:, None]
        signatures *= usable[:, None]
        # While the autopilot only holds the wings level, the data describe the autopilot and not the aircraft.
        rolling = self.envelope.rolling(measured.item(ROLL), signatures.item(ROLL, Effect.AILERON))
        turning = self.envelope.turning(terms, usable)
        self._turn_variance = _STRAIGHT if turning is None else self.noise.turn_variance(turning)
        h[ROLL, ROLL_DYNAMICS] -= (1.0 - rolling) * (terms - self.envelope.typical)[ROLL_DYNAMICS] * usable[ROLL]
        signatures[ROLL, _ROLL_EFFECTS] *= rolling
        h[ROLL, FLIGHT.start :] = signatures[ROLL] @ self._effects

        cross = self.covariance @ h.T
        spread = h @ cross + self.noise.white_covariance() * usable * usable[:, None]
        # The fixed delays fit a sharp command only roughly.
        variance = spread.diagonal().copy()
        variance[_DRIVEN] += (_DELAY_ERROR * movements) ** 2
        variance += self._turn_variance
        np.fill_diagonal(spread, np.maximum(variance, (innovation / _OUTLIER) ** 2) + (1.0 - usable))
        root, failed = lapack.dpotrf(spread, lower=1)
        if failed or not math.isfinite(root[-1, -1]):
            raise FloatingPointError("the baseline's covariance is not positive")
        whitening = lapack.dtrtri(root, lower=1)[0]
        gain = cross @ whitening.T
        innovation = whitening @ innovation
        x += gain @ innovation
        self.covariance -= gain @ gain.T

        # The noise is what the lasting states leave. Those that follow a passing error are part of it.
        passing = whole[:, WANDER.start : SWAY.stop] @ x[WANDER.start : SWAY.stop]
        passing += whole[:, GUST] * x[GUST] * self.pitot_trusted
        self.residual = (measured - whole @ x + passing) * usable
        self.predicted = block.measured - self.residual
        if steady and usable[AXIAL] and self.pitot_trusted:
            self.noise.judge_fit(terms, measured[AXIAL] - whole[AXIAL, FIXED_SIZE:] @ x[FIXED_SIZE:])
        self._sagged += x[SAG] * self.dt_s
        lasting = np.append(x[_LASTING], 1.0)
        lasting[_LASTING_SPEED] -= self._sagged
        equations = -whole[:, _LASTING_COLUMNS] * usable[:, None]
        equations[:, -1] = self.residual - equations[:, :-1] @ lasting[:-1]
        self.noise.update(equations, lasting, usable, turning, steady)
        self.learned_s += self.dt_s
        return Update(h, whitening, gain, innovation, signatures)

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

    def _reopen(self, novelty: Array) -> None:
        """Give back to the coefficients of new terms the uncertainty with which the flight began."""
        mean, variance = self._opening
        wanted = novelty**2 * (variance + (self.x[COEFFICIENTS] - mean) ** 2)
        diagonal = self.covariance.reshape(-1)[:: len(self.x) + 1][COEFFICIENTS]
        np.maximum(diagonal, wanted, out=diagonal)

    def _fade(self) -> None:
        """With no file, the first data were weighed before their noise was known. Let later data outweigh them."""
        room = self.covariance.diagonal()[COEFFICIENTS] < self._opening[1]
        scale = 1.0 + room * (0.5 * _FADING * self.dt_s / (self.learned_s + 10.0))
        self.covariance[COEFFICIENTS] *= scale[:, None]
        self.covariance[:, COEFFICIENTS] *= scale
        self.fading = self.learned_s < _FADING_S

    def _predict(self, block: Block) -> None:
        noise, strangeness = self.process_noise, self.envelope.strangeness(block.terms)
        if self.pitot_trusted:
            noise[GUST] = (_PITOT_WANDER + _REAL_PITOT_WANDER * self.noise.model_error) ** 2 * self._renewal[GUST]
        noise[SAG] = (_SAG_PER_S * (_MEASURED_SAG if block.has_voltage else 1.0)) ** 2 * self._renewal[SAG]
        noise[SWELL] = self.noise.swell_mps3**2 * self._renewal[SWELL]
        noise[_SLOW_WANDER] = ((strangeness * _STRANGE_DRIFT) ** 2 + self._turn_variance * _TURN_RATES) * self.dt_s
        # Measured model error has the idling propeller in it already.
        idling = min(max(1.0 - self.signatures.thrust_over_drag / _IDLE_THRUST, self.envelope.idling(block.terms)), 1.0)
        noise[_SLOW_WANDER.start + AXIAL] += (idling * _IDLE_DRIFT) ** 2 * self.dt_s * (1.0 - self.noise.model_error)
        if self.fading and self.learned_s:
            self._fade()
        self.propagate(self.x)
        self.propagate(self.covariance)
        self.propagate(self.covariance.T)
        self.covariance.reshape(-1)[:: len(noise) + 1] += noise
        self.covariance[WANDER, WANDER] += self.noise.wander_covariance * self._renewal[WANDER]

    def propagate(self, states: Array) -> None:
        """Apply the transition, in place, to a state vector or to each column of a matrix."""
        for level, rate in self._rates:
            states[level] += self.dt_s * states[rate]
        for part in (slice(WANDER.start, SWAY.stop), slice(GUST, None)):
            states[part] *= self._keep[part] if states.ndim == 1 else self._keep[part, None]

    def add_states(self, basis: Array, rate_time_s: float) -> int:
        """Append a state for each column of `basis`, then the rate of the first. All start at zero, for certain."""
        start, count = len(self.x), basis.shape[1] + 1
        self.x = np.concatenate([self.x, np.zeros(count)])
        self.covariance = np.pad(self.covariance, (0, count))
        self.process_noise = np.concatenate([self.process_noise, np.zeros(count)])
        self._keep = np.concatenate([self._keep, np.ones(count - 1), [math.exp(-self.dt_s / rate_time_s)]])
        self._effects = np.hstack([self._effects, basis, np.zeros((len(Effect), 1))])
        self._rates.append((start, start + count - 1))
        return start

    def drop_states(self, start: int, count: int) -> None:
        kept = np.r_[:start, start + count : len(self.x)]
        self.x, self.process_noise, self._keep = self.x[kept], self.process_noise[kept], self._keep[kept]
        self.covariance = self.covariance[np.ix_(kept, kept)]
        self._effects = self._effects[:, kept[FLIGHT.start :] - FLIGHT.start]
        self._rates = [
            (level, rate) if level < start else (level - count, rate - count)
            for level, rate in self._rates
            if not start <= level < start + count
        ]

    def shift(self, mapping: Array, mean: Array, covariance: Array) -> None:
        """Add `mapping @ z` to the states, for an independent z with this mean and covariance."""
        self.x += mapping @ mean
        self.covariance += mapping @ covariance @ mapping.T

    def loosen(self, basis: Array) -> None:
        """Let this flight's normal move along each column of effects, by its length."""
        self.covariance[FLIGHT, FLIGHT] += basis @ basis.T

    def zero_states(self, start: int, count: int) -> None:
        """Condition on these states being zero, which returns to the others what they had explained."""
        own = slice(start, start + count)
        gain = self.covariance[:, own] @ np.linalg.inv(self.covariance[own, own] + 1e-10 * np.eye(count))
        self.x -= gain @ self.x[own]
        self.covariance -= gain @ self.covariance[own, :]
        self.covariance = 0.5 * (self.covariance + self.covariance.T)

    def fold_states(self, start: int, count: int) -> None:
        """Make these states part of this flight's normal."""
        basis = self._effects[:, start - FLIGHT.start : start + count - FLIGHT.start]
        for states in (self.x, self.covariance, self.covariance.T):
            states[FLIGHT] += basis @ states[start : start + count]
