"""One pitch dither: the aircraft's state in, a pitch demand or a reason to stop out. No clock or link is known here.

The demand is a sine on top of a slow height hold. Its size follows the load factor that it is measured to cause,
because the same angle makes 0.1 g on one aircraft and 1 g on another.
"""

import cmath
import math
from typing import NamedTuple

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2

MAX_LOAD_G = 0.3  # the dither's own part of the load factor; gusts come on top
MAX_DURATION_S = 60.0
MAX_HEIGHT_ERROR_M = 10.0
MAX_AGE_S = 0.3  # of the data, and between updates
# Below these gusts hide the slope. Above them the elevator's own lift does, and links and servos fall behind.
FREQUENCIES_HZ = (0.7, 1.1, 1.6, 2.2)

_AIM_G = 0.275  # leaves room for the height hold
_FADE_S = 2.0
_FADE_OUT_CYCLES = 4
_TRIAL_S = 5.0  # at each frequency: in less, gusts decide which is chosen
_SETTLE_S = 1.8  # before a response is believed
_FOLLOW_S = 10.0  # before the lack of one is
_MEMORY_S = 20.0  # of the measured response
_MEAN_S = 2.0  # what changes more slowly than this is not the dither's doing
_MAX_SINE_RAD = math.radians(8.0)  # an autopilot may hold the last demand for seconds after the companion has died
_MAX_HOLD_RAD = math.radians(6.0)
_MARGIN_SHARE = 0.7  # of the load that the airspeed has to spare
_LEAST_LOAD_G = 0.05
_ENOUGH_HEAVE_G = 0.5  # shows the slope to 3 % in light turbulence
_NEAR_BEST = 0.9  # of two frequencies this alike, the lower moves the elevator less
_LEAST_LAG_S = 0.08  # of the load behind the pitch rate, on the lightest wing
_HEIGHT_S = 5.0
_PATH_GAIN, _PATH_INTEGRAL = 0.5, 0.15

_STOP_LOAD_G = 1.0  # from that of a level turn, gusts included
_STOP_STALL_LOAD = 1.3  # at the slowest safe speed, where a wing stalls at about 1.44 g
_STOP_BANK_RAD = math.radians(45.0)
_STOP_PITCH_RAD = math.radians(20.0)
_STOP_SPEED_GAIN = 1.3


class DitherInput(NamedTuple):
    """The newest reading of each. NaN in any of them stops the dither."""

    time_s: float
    load_factor: float  # −accel_z / g: 1 in level flight
    pitch_rate_radps: float
    roll_rad: float
    pitch_rad: float
    airspeed_mps: float  # indicated
    min_airspeed_mps: float  # slowest safe speed now, with any allowance for ice
    height_error_m: float  # above the height to hold
    climb_mps: float
    age_s: float = 0.0  # of the oldest of the load factor, the pitch rate and the attitude


class Demand(NamedTuple):
    """A pitch to fly, or None once the dither is over. `problem` is then empty if it ran to its end."""

    pitch_rad: float | None
    problem: str = ""


def allowed_load_g(airspeed_mps: float, min_airspeed_mps: float, roll_rad: float) -> float:
    """The dither's size: smaller as the stall margin shrinks."""
    spare_g = (airspeed_mps / min_airspeed_mps) ** 2 - 1.0 / math.cos(roll_rad)
    return min(MAX_LOAD_G, _MARGIN_SHARE * spare_g)


def hazard(x: DitherInput) -> str:
    """Why a dither may neither start nor go on in this state; empty if it may."""
    if not (math.isfinite(sum(x)) and x.age_s <= MAX_AGE_S):
        return "the flight data are stale"
    if abs(x.roll_rad) > _STOP_BANK_RAD or abs(x.pitch_rad) > _STOP_PITCH_RAD:
        return "the attitude is beyond its limit"
    if not 0.0 < x.min_airspeed_mps <= x.airspeed_mps:
        return "too little airspeed margin"
    near_stall = x.load_factor > _STOP_STALL_LOAD * (x.airspeed_mps / x.min_airspeed_mps) ** 2
    if near_stall or abs(x.load_factor - 1.0 / math.cos(x.roll_rad)) > _STOP_LOAD_G:
        return "the load factor is beyond its limit"
    if abs(x.height_error_m) > MAX_HEIGHT_ERROR_M:
        return "the height error is beyond its limit"
    return ""


class _Response:
    """What one radian of the sine does at one frequency, by least squares with a fading memory."""

    def __init__(self, frequency_hz: float, first_rad: float) -> None:
        self.frequency_hz = frequency_hz
        self.omega = math.tau * frequency_hz
        self.age_s = 0.0
        self.load = self.turn = 0j  # sums of the load factor, and of V q / g, against the sine
        self.drive = 0.0  # and of the sine against itself
        self._first_rad = first_rad
        self._load_power = self._span_s = 0.0

    def add(self, dt_s: float, sine: complex, load_g: float, turn_g: float) -> None:
        keep = 1.0 - dt_s / _MEMORY_S
        self.age_s += dt_s
        self.load = keep * self.load + dt_s * load_g * sine.conjugate()
        self.turn = keep * self.turn + dt_s * turn_g * sine.conjugate()
        self.drive = keep * self.drive + dt_s * abs(sine) ** 2 / 2
        self._load_power = keep * self._load_power + dt_s * load_g**2
        self._span_s = keep * self._span_s + dt_s

    def full_size_rad(self) -> float:
        """The sine that makes at most the full load, even if gusts have hidden part of the response."""
        if self.age_s < _SETTLE_S or not self.drive:
            return min(self._first_rad, _MAX_SINE_RAD)
        gain = abs(self.load) / self.drive
        gust_power = max(self._load_power - gain**2 * self.drive, 0.0) / self._span_s
        gain += math.sqrt(gust_power / self.drive) / 2  # about 1.5 σ, as the gusts' load is spread over some hertz
        gain *= 1.0 + (_SETTLE_S / self.age_s) ** 2 / 2  # the load trails a sine that is still growing
        return _AIM_G / max(gain, _AIM_G / _MAX_SINE_RAD)

    def heave_g(self, lag_s: float) -> float:
        """V α̇ / g at full size: the signal that shows the slope. The load follows V q / g with the wing's lag."""
        lead = self.omega * lag_s
        most_turn_g = _MAX_SINE_RAD * abs(self.turn) / self.drive if self.drive else 0.0
        return lead * min(_AIM_G, most_turn_g / math.hypot(1.0, lead))


def _wing_lag_s(trials: list[_Response]) -> float:
    """From all the trials at once, and from the sizes of the responses: delays shift their phases."""
    driven = [trial for trial in trials if trial.drive]
    lead = sum((abs(trial.turn) ** 2 - abs(trial.load) ** 2) / trial.drive for trial in driven)
    power = sum(abs(trial.omega * trial.load) ** 2 / trial.drive for trial in driven)
    return math.sqrt(max(lead / power if power else 0.0, _LEAST_LAG_S**2))


class Dither:
    """Call `update` at 20 Hz or more, and send each pitch until there is none.

    Without a frequency it tries a few, and keeps the lowest that is good enough or else the best. Give later dithers
    the first one's `frequency_hz`: slopes compare best at one frequency.
    """

    def __init__(self, frequency_hz: float | None = None, duration_s: float = MAX_DURATION_S) -> None:
        if frequency_hz is not None and not FREQUENCIES_HZ[0] <= frequency_hz <= FREQUENCIES_HZ[-1]:
            raise ValueError(f"frequency_hz is {frequency_hz}; give {FREQUENCIES_HZ[0]} to {FREQUENCIES_HZ[-1]}")
        if not 2 * _FADE_S <= duration_s <= MAX_DURATION_S:
            raise ValueError(f"duration_s is {duration_s}; give {2 * _FADE_S:g} to {MAX_DURATION_S:g}")
        self.frequency_hz = frequency_hz  # None until it is chosen
        self.level_pitch_rad = math.nan  # the pitch that holds the height: a safe last demand
        self._duration_s = duration_s
        self._trials: list[_Response] = []
        self._over: Demand | None = None
        self._time_s = self._start_s = self._phase_rad = self._size_rad = self._first_rad = 0.0
        self._first_mps = self._airspeed_mps = self._trim_rad = self._load_g = self._turn_g = 0.0

    def update(self, x: DitherInput) -> Demand:
        if self._over is None:
            demand = Demand(None, problem) if (problem := hazard(x)) else self._step(x)
            if demand.pitch_rad is not None:
                return demand
            self._over = demand
        return self._over

    def _begin(self, x: DitherInput) -> None:
        self._time_s = self._start_s = x.time_s
        self._first_mps = self._airspeed_mps = x.airspeed_mps
        self._first_rad, self._trim_rad = x.pitch_rad, x.pitch_rad - x.climb_mps / x.airspeed_mps
        self._load_g = 1.0 / math.cos(x.roll_rad)
        self._turn_g = self._load_g - math.cos(x.roll_rad)
        self._try(self.frequency_hz or FREQUENCIES_HZ[-2], 0.0)

    def _try(self, frequency_hz: float, known_rad: float) -> None:
        # If the flight path followed the nose exactly, the load would be V ω θ. The wing's lag only lessens that.
        safe_rad = _AIM_G * GRAVITY_MPS2 / (self._airspeed_mps * math.tau * frequency_hz)
        self._response = _Response(frequency_hz, max(safe_rad, known_rad))
        self._trials.append(self._response)

    def _step(self, x: DitherInput) -> Demand:
        if not self._trials:
            self._begin(x)
        dt_s, self._time_s = x.time_s - self._time_s, x.time_s
        elapsed_s = x.time_s - self._start_s
        if not 0.0 <= dt_s <= MAX_AGE_S:
            return Demand(None, "the flight data are stale")
        if elapsed_s >= self._duration_s:
            return Demand(None)
        self._airspeed_mps += (x.airspeed_mps - self._airspeed_mps) * dt_s / _MEAN_S
        load_g = allowed_load_g(self._airspeed_mps, x.min_airspeed_mps, x.roll_rad)
        if load_g < _LEAST_LOAD_G:
            return Demand(None, "too little airspeed margin")
        if self._airspeed_mps > _STOP_SPEED_GAIN * self._first_mps:
            return Demand(None, "the airspeed has run away")

        half_cycles = self._phase_rad // math.pi
        left = min((self._duration_s - elapsed_s) * self._response.frequency_hz / _FADE_OUT_CYCLES, 1.0)
        sine = self._sine(dt_s, load_g) * math.sin(left * math.pi / 2) ** 2
        self._measure(x, dt_s, sine)
        if self.frequency_hz is None:
            if self._phase_rad // math.pi > half_cycles:  # at a zero of the sine, a change makes no step
                self._choose(elapsed_s)
        elif self._response.age_s > _FOLLOW_S and self._response.heave_g(_wing_lag_s(self._trials)) < _LEAST_LOAD_G:
            return Demand(None, "the aircraft does not follow the dither")
        self._hold_height(x, dt_s)
        # In a gust the height hold asks for several degrees at once, and as a step that would make most of a g.
        taken_over = min(elapsed_s / _FADE_S, 1.0)
        return Demand(self._first_rad + taken_over * (self.level_pitch_rad - self._first_rad) + sine.imag)

    def _sine(self, dt_s: float, load_g: float) -> complex:
        """Its size falls within a cycle, and grows no faster than it fades in."""
        response = self._response
        self._phase_rad += response.omega * dt_s
        wanted_rad = response.full_size_rad() * load_g / MAX_LOAD_G
        if wanted_rad < self._size_rad:
            self._size_rad += (wanted_rad - self._size_rad) * min(response.omega * dt_s, 1.0)
        else:
            self._size_rad += (wanted_rad - self._size_rad) * 2 * dt_s / _FADE_S
        return cmath.rect(self._size_rad, self._phase_rad)

    def _measure(self, x: DitherInput, dt_s: float, sine: complex) -> None:
        turn_g = self._airspeed_mps * x.pitch_rate_radps / GRAVITY_MPS2
        self._load_g += (x.load_factor - self._load_g) * dt_s / _MEAN_S
        self._turn_g += (turn_g - self._turn_g) * dt_s / _MEAN_S
        self._response.add(dt_s, sine, x.load_factor - self._load_g, turn_g - self._turn_g)

    def _choose(self, elapsed_s: float) -> None:
        """A frequency that has not been tried is taken to be followed well, so it is tried if it could win."""
        if elapsed_s < _FADE_S + len(self._trials) * _TRIAL_S:
            return
        response, lag_s = self._response, _wing_lag_s(self._trials)
        tried = {trial.frequency_hz: trial for trial in self._trials}
        heaves_g = {
            hz: tried[hz].heave_g(lag_s) if hz in tried else math.tau * hz * lag_s * _AIM_G for hz in FREQUENCIES_HZ
        }
        good_g = min(_ENOUGH_HEAVE_G, _NEAR_BEST * max(heaves_g.values()))
        best_hz = next(hz for hz, heave_g in heaves_g.items() if heave_g >= good_g)
        ratio = min(best_hz / response.frequency_hz, response.frequency_hz / best_hz)
        self._size_rad *= ratio**2 if best_hz < response.frequency_hz else ratio
        if best_hz in tried:
            self._response, self.frequency_hz = tried[best_hz], best_hz
        else:
            self._try(best_hz, response.full_size_rad() * ratio if best_hz > response.frequency_hz else 0.0)

    def _hold_height(self, x: DitherInput, dt_s: float) -> None:
        wanted_rad = -x.height_error_m / _HEIGHT_S / self._airspeed_mps
        error_rad = wanted_rad - x.climb_mps / self._airspeed_mps
        hold_rad = wanted_rad + _PATH_GAIN * error_rad
        if abs(hold_rad) < _MAX_HOLD_RAD:
            self._trim_rad += _PATH_INTEGRAL * error_rad * dt_s
        pitch_rad = self._trim_rad + min(max(hold_rad, -_MAX_HOLD_RAD), _MAX_HOLD_RAD)
        most_rad = _STOP_PITCH_RAD - _MAX_SINE_RAD
        self.level_pitch_rad = min(max(pitch_rad, -most_rad), most_rad)
