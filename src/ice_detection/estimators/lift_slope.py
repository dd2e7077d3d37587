"""The lift slope from the IMU and the pitot alone, wherever a pitch dither or a doublet shows it.

The IMU gives the rate of the inertial angle of attack, α̇ = q + (a_z + g cos θ cos φ) / V. The slope is the rate of
−a_z / V² over that. Vertical gusts add to α̇ unseen, and in ordinary flight they make most of it. So only a stretch in
which the pitch rate swings at one frequency is used, and only if it stands well clear of the gusts.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2, true_airspeed_mps
from ice_detection.estimators.pitch_response import Moments, moments
from ice_detection.signals import Frame

Array = NDArray[np.float64]

_PERIOD_S = 12.0  # between searches
_LONGEST_S = 24.0  # searched at once: a dither in rough air needs two periods
_SHORTEST_S = 4.0  # less does not show the noise
_BAND_HZ = (0.5, 3.0)
_HIGH_PASS_HZ = 0.3  # turns and sensor biases lie below this
_NOISE_BAND_HZ, _MOTION_BAND_HZ = 0.8, 0.4  # to each side of the frequency
_EDGE_STEP_S = 0.5  # a stretch starts and ends on this grid
_MIN_AIRSPEED_MPS = 6.0
_FITTED_PARTS = 2.0  # of a swing, each of which takes in a little of the gusts: its size and its phase

# What a stretch must show to count.
_SURE_SIGMA, _MAX_SIGMA = 0.1, 0.25  # gusts alone can reach the second, where a pitch loop is near to ringing
_MIN_PROMINENCE = 32.0  # so between the two, the swing's power must be this many times that of the motion beside it
_MAX_PHASE_RAD = 0.3  # elevator lift makes this much; gusts under an autopilot make about π/2
_MIN_SWING_G = 0.04
_LOAD_G = (-0.5, 2.5)  # beyond this the lift curve is not straight
_MAX_ROLL_RATE_RADPS = 0.5  # RMS: rolling turns unseen sideslip into α
_HEAVE_RATE = (0.7, 30.0)  # 1/s: the slope times the airspeed, on any small aircraft

# An autopilot may filter its accelerometer more than its gyro: by 40 ms on ArduPlane. A clear dither shows how much.
_MAX_SKEW_S = 0.07
_SKEW_CYCLES, _SKEW_SIGMA = 8.0, 0.13
_OWN_PHASE_RAD = 0.15  # the airframe's own, which is no delay

# The elevator and the pitch rate lift too. With the pitching moment balanced, the slope that shows is
# wing's / _TRIM_FACTOR + ω² l / V², where l is how far the centre of percussion lies ahead of the accelerometer.
_TRIM_FACTOR, _TRIM_SIGMA = 1.04, 0.03
_PERCUSSION_M, _PERCUSSION_SIGMA_M = 0.1, 0.06
_PITOT_SIGMA = 0.03  # a pitot's scale error of 1.5 % counts twice
_CURVE_SIGMA = 0.1  # change of slope along a real lift curve, when the lift coefficient changes e-fold
_FREQUENCY_SIGMA = 0.1  # likewise with the frequency: wings flex, and sensors are filtered
_REPEAT_SIGMA = 0.01  # of a dither in still air
_DOUBLET_SIGMA = 0.06  # of a single cycle, which holds many frequencies


class SlopeMeasurement(NamedTuple):
    """The slope is ρ S C_Lα / 2m at sea-level density, in 1/m: lift over mass, α and indicated airspeed squared."""

    start_s: float
    end_s: float
    log_slope: float
    sigma: float  # of `log_slope`: the part that is independent from one measurement to the next
    airspeed_mps: float  # indicated, mean
    frequency_hz: float
    load_factor: float = 1.0  # mean
    pitching: Moments | None = None  # where the elevator is known, and the swing lasted

    @property
    def slope(self) -> float:
        return math.exp(self.log_slope)

    @property
    def absolute_sigma(self) -> float:
        """Of `log_slope` against the true wing. What this adds to `sigma` cancels between like measurements."""
        return math.hypot(self.sigma, _TRIM_SIGMA, _PITOT_SIGMA, _PERCUSSION_SIGMA_M * _per_percussion_m(self))


def pooled(measurements: Sequence[SlopeMeasurement]) -> SlopeMeasurement:
    """Several measurements of one wing, in time order, as one."""
    weights = [item.sigma**-2 for item in measurements]
    total = sum(weights)
    columns = [item[:-1] for item in measurements]
    _, _, log_slope, _, speed_mps, frequency_hz, load = np.average(columns, axis=0, weights=weights).tolist()
    known = [item.pitching for item in measurements if item.pitching]
    pitching = Moments(*(np.sum(column, axis=0) for column in zip(*known, strict=True))) if known else None
    times_s = measurements[0].start_s, measurements[-1].end_s
    return SlopeMeasurement(*times_s, log_slope, total**-0.5, speed_mps, frequency_hz, load, pitching)


def mismatch_sigma(one: SlopeMeasurement, other: SlopeMeasurement) -> float:
    """How far `log_slope` may differ on one wing, beyond the two `sigma`, because the conditions differed."""
    lift_ratio = one.load_factor / other.load_factor * (other.airspeed_mps / one.airspeed_mps) ** 2
    elevator = _PERCUSSION_SIGMA_M * (_per_percussion_m(one) - _per_percussion_m(other))
    frequency = _FREQUENCY_SIGMA * math.log(one.frequency_hz / other.frequency_hz)
    return math.hypot(elevator, frequency, _CURVE_SIGMA * math.log(lift_ratio), _REPEAT_SIGMA)


def slope_loss(reference: SlopeMeasurement, now: SlopeMeasurement) -> tuple[float, float]:
    """The share of the reference's slope that is lost, and its σ."""
    ratio = math.exp(now.log_slope - reference.log_slope)
    return 1.0 - ratio, ratio * _difference_sigma(reference, now)


def change_in_sigmas(reference: SlopeMeasurement, now: SlopeMeasurement) -> float:
    """Negative for a loss."""
    return (now.log_slope - reference.log_slope) / _difference_sigma(reference, now)


def _difference_sigma(one: SlopeMeasurement, other: SlopeMeasurement) -> float:
    return math.hypot(one.sigma, other.sigma, mismatch_sigma(one, other))


def _per_percussion_m(item: SlopeMeasurement) -> float:
    return (math.tau * item.frequency_hz / item.airspeed_mps) ** 2 / item.slope


class _Skew:
    """How far the gyro is ahead of the accelerometer, from this flight's dithers so far."""

    def __init__(self) -> None:
        self._sum = self._weight = 0.0

    def add(self, pitch_sum: complex, alpha_sum: complex, omega: float, sigma: float) -> None:
        """The pitch rate is the path's turn rate plus α̇, a quarter cycle apart. So their sizes fix its phase."""
        path_sum = pitch_sum - alpha_sum
        if 0.0 < abs(path_sum) < abs(pitch_sum):
            skew_s = (cmath.phase(pitch_sum / path_sum) - math.acos(abs(path_sum / pitch_sum))) / omega
            if abs(skew_s) < _MAX_SKEW_S:
                weight = (omega / max(sigma, _REPEAT_SIGMA)) ** 2
                self._sum += weight * skew_s
                self._weight += weight

    def seconds(self, omega: float) -> float:
        """Only as much as is sure: correcting for noise would add scatter."""
        if not self._weight:
            return 0.0
        skew_s = self._sum / self._weight
        doubt_s = math.hypot(_OWN_PHASE_RAD / omega, 2.0 / math.sqrt(self._weight))
        return skew_s**5 / (skew_s**4 + doubt_s**4)


class SlopeFinder:
    """Give it every airborne frame. No two of its measurements share a frame."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, ...]] = []
        self._time_s = self._due_s = -math.inf
        self._dt_s = 0.0
        self._upright = 1.0
        self._skew = _Skew()

    def update(self, frame: Frame) -> SlopeMeasurement | None:
        accel, gyro, airspeed_mps = frame.accel_mps2, frame.gyro_radps, frame.airspeed_mps
        if accel is None or gyro is None or airspeed_mps is None or airspeed_mps < _MIN_AIRSPEED_MPS:
            return self.flush()
        found = self.flush() if abs(frame.time_s - self._time_s - frame.dt_s) > 0.5 * frame.dt_s else None
        if self._due_s == -math.inf:
            self._due_s = frame.time_s + _PERIOD_S
        self._time_s, self._dt_s = frame.time_s, frame.dt_s
        if frame.attitude_rad is not None:  # it hardly moves at these frequencies, so its absence does no harm
            self._upright = math.cos(frame.attitude_rad[0]) * math.cos(frame.attitude_rad[1])
        sink_radps = (accel[2] + GRAVITY_MPS2 * self._upright) / true_airspeed_mps(airspeed_mps, frame.density_kgm3)
        elevator = math.nan if frame.elevator is None else frame.elevator
        self._rows.append((frame.time_s, -accel[2], gyro[0], gyro[1], gyro[1] + sink_radps, airspeed_mps, elevator))
        if frame.time_s >= self._due_s:
            self._due_s += _PERIOD_S
            found = self._search()
            used_s = max(found.end_s if found else -math.inf, self._due_s - _LONGEST_S)
            self._rows = [row for row in self._rows if row[0] > used_s]
        return found

    def flush(self) -> SlopeMeasurement | None:
        """The frames break off here: search what is left."""
        found = self._search()
        self._rows.clear()
        self._due_s = -math.inf
        return found

    def _search(self) -> SlopeMeasurement | None:
        if len(self._rows) * self._dt_s < _SHORTEST_S:
            return None
        return _measure(np.array(self._rows).T, self._dt_s, self._skew)


def _measure(columns: Array, dt_s: float, skew: _Skew) -> SlopeMeasurement | None:
    times_s, normal_mps2, roll_rate, gyro_rate, alpha_rate, airspeed_mps, elevator = columns
    smooth_mps = _smoothed(airspeed_mps, round(1.0 / dt_s))
    pitch_rate, alpha_rate, lift_rate = _high_passed(gyro_rate, alpha_rate, normal_mps2 / smooth_mps**2, dt_s)
    frequency_hz, part = _strongest_swing(pitch_rate, dt_s)
    omega, count = math.tau * frequency_hz, part.stop - part.start
    wave = np.exp(-1j * omega * dt_s * np.arange(count))
    alpha_sum, lift_sum = complex(wave @ alpha_rate[part]), complex(wave @ lift_rate[part])
    speed_mps, load = float(airspeed_mps[part].mean()), normal_mps2[part] / GRAVITY_MPS2
    if 2.0 * abs(lift_sum) / count / omega * speed_mps**2 < _MIN_SWING_G * GRAVITY_MPS2:
        return None
    if not alpha_sum:
        return None

    def fit(alpha_rate: Array) -> tuple[complex, Array, float]:
        alpha_sum = complex(wave @ alpha_rate[part])
        ratio = alpha_sum / lift_sum
        gusts = alpha_rate - ratio.real * lift_rate
        return ratio, gusts, math.sqrt(_noise_power(gusts, part, frequency_hz, dt_s) * count / 2.0) / abs(alpha_sum)

    ratio, gusts, sigma = fit(alpha_rate)
    sustained = sigma < _SKEW_SIGMA and frequency_hz * count * dt_s >= _SKEW_CYCLES
    if sustained and _gust_motion(alpha_rate, gusts, part, frequency_hz, dt_s)[0] * _MIN_PROMINENCE < 1.0:
        skew.add(complex(wave @ pitch_rate[part]), alpha_sum, omega, sigma)
    if skew_s := skew.seconds(omega):
        alpha_rate = alpha_rate - pitch_rate + _delayed(pitch_rate, skew_s, dt_s)
        ratio, gusts, sigma = fit(alpha_rate)
    if not _HEAVE_RATE[0] * ratio.real < speed_mps < _HEAVE_RATE[1] * ratio.real:
        return None
    if not sigma <= _MAX_SIGMA or abs(math.atan2(ratio.imag, ratio.real)) > _MAX_PHASE_RAD + 2.0 * sigma:
        return None
    if load.min() < _LOAD_G[0] or load.max() > _LOAD_G[1] or np.mean(roll_rate[part] ** 2) > _MAX_ROLL_RATE_RADPS**2:
        return None
    gust_share, bias = _gust_motion(alpha_rate, gusts, part, frequency_hz, dt_s)
    if sigma > _SURE_SIGMA and gust_share * _MIN_PROMINENCE > 1.0:
        return None
    shown = _TRIM_FACTOR / ratio.real * math.exp(bias)
    slope = shown - _PERCUSSION_M * (omega / speed_mps) ** 2
    if slope < 0.5 * shown:
        return None
    cycles = max(frequency_hz * count * dt_s, 1.0)
    lasted = count * dt_s >= _SHORTEST_S and np.isfinite(elevator[part]).all()
    return SlopeMeasurement(
        float(times_s[part.start]) - dt_s,
        float(times_s[part.stop - 1]),
        math.log(slope),
        math.hypot(math.hypot(sigma, bias) * shown / slope, _DOUBLET_SIGMA / math.sqrt(cycles)),
        speed_mps,
        frequency_hz,
        max(float(load.mean()), 0.5),
        moments(elevator[part], normal_mps2[part], gyro_rate[part], smooth_mps[part], dt_s) if lasted else None,
    )


def _smoothed(values: Array, count: int) -> Array:
    """A centred mean. The pitot is noisy, and its reading does not move at the dither's frequency."""
    box = np.ones(count | 1)
    return np.convolve(values, box, "same") / np.convolve(np.ones(len(values)), box, "same")


def _high_passed(pitch_rate: Array, alpha_rate: Array, lift: Array, dt_s: float) -> Array:
    """The same filter on all three, and the lift differentiated. Mirroring keeps the ends from ringing."""
    rows = np.array((pitch_rate, alpha_rate, lift))
    count = rows.shape[1]
    hertz = np.fft.rfftfreq(2 * count, dt_s)
    spectra = np.fft.rfft(np.hstack((rows, rows[:, ::-1]))) * (hertz**4 / (hertz**4 + _HIGH_PASS_HZ**4))
    spectra[2] *= 1j * math.tau * hertz
    return np.fft.irfft(spectra)[:, :count]


def _delayed(values: Array, delay_s: float, dt_s: float) -> Array:
    turn = np.exp(-1j * math.tau * delay_s * np.fft.rfftfreq(2 * len(values), dt_s))
    return np.fft.irfft(np.fft.rfft(np.hstack((values, values[::-1]))) * turn)[: len(values)]


def _strongest_swing(pitch_rate: Array, dt_s: float) -> tuple[float, slice]:
    """The frequency and the stretch in which a sine holds most of the pitch rate's energy."""
    count = len(pitch_rate)
    hertz = np.fft.rfftfreq(1 << (4 * count).bit_length(), dt_s)
    in_band = (hertz >= _BAND_HZ[0]) & (hertz <= min(_BAND_HZ[1], 0.46 / dt_s))
    spectrum = abs(np.fft.rfft(pitch_rate, 2 * len(hertz) - 2))
    frequency_hz = float(hertz[in_band][spectrum[in_band].argmax()])
    sums = np.concatenate(
        ((0.0,), np.cumsum(pitch_rate * np.exp(-1j * math.tau * frequency_hz * dt_s * np.arange(count))))
    )
    edges = np.append(np.arange(0, count, round(_EDGE_STEP_S / dt_s)), count)
    lengths = edges - edges[:, None]
    whole_cycle = lengths * dt_s >= max(1.0 / frequency_hz, 1.0)
    energy = whole_cycle * abs(sums[edges] - sums[edges, None]) ** 2 / np.maximum(lengths, 1)
    first, last = divmod(int(energy.argmax()), len(edges))
    return frequency_hz, slice(int(edges[first]), int(edges[last])) if last > first else slice(0, count)


def _noise_power(gusts: Array, part: slice, frequency_hz: float, dt_s: float) -> float:
    """The variance of white noise that is as strong as the gusts beside this frequency, during this stretch."""
    power = float(np.mean(abs(_beside(gusts, frequency_hz, _NOISE_BAND_HZ, dt_s)) ** 2))
    # A lone gust can pass for a doublet, but it leaves more unexplained around it than the quiet air does.
    margin = round(1.0 / dt_s)
    near = gusts[max(part.start - margin, 0) : part.stop + margin]
    return power * max(float(np.mean(near**2) / np.mean(gusts**2)), 1.0) if power else 0.0


def _gust_motion(alpha_rate: Array, gusts: Array, part: slice, frequency_hz: float, dt_s: float) -> tuple[float, float]:
    """The share of the swing's power that gusts would make anyway, and how far that lowers the log of the slope."""
    count = part.stop - part.start
    wave = np.exp(-1j * math.tau * frequency_hz * dt_s * np.arange(count))
    swing = complex(wave @ alpha_rate[part])
    rest = alpha_rate.copy()
    rest[part] -= 2.0 / count * (swing * wave.conj()).real
    motion, air = (_beside(values, frequency_hz, _MOTION_BAND_HZ, dt_s) for values in (rest, gusts))
    per_power = count / abs(swing) ** 2
    bias = _FITTED_PARTS * per_power * float(np.mean(motion.conj() * air).real)
    return per_power * float(np.mean(abs(motion) ** 2)), max(bias, 0.0)


def _beside(values: Array, frequency_hz: float, width_hz: float, dt_s: float) -> NDArray[np.complex128]:
    """The spectrum near a frequency but not at it, scaled so that white noise gives its variance."""
    hertz = np.fft.rfftfreq(len(values), dt_s)
    distance_hz = abs(hertz - frequency_hz)
    near = (distance_hz < width_hz + hertz[1]) & (distance_hz > 0.5 * hertz[1]) & (hertz > _BAND_HZ[0])
    return np.fft.rfft(values)[near] / math.sqrt(len(values))
