"""The measured noise of each longitudinal channel, at four time scales. Every threshold follows from it.

Real residuals wander, so a white-noise test cries wolf. Each channel's residual is modelled as white noise plus three
Gauss-Markov processes, sized from Allan variances: differences of successive means, which a steady change hardly moves.
"""

import math
from collections import deque
from collections.abc import Mapping

import numpy as np

from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL, PITCH
from ice_detection.learning.longitudinal.model_error import FAIR, POOR, ModelError, growth, poorness

_CHANNELS = len(LONGITUDINAL.channels)
WANDER_TIMES_S = (1.5, 12.0, 100.0)
_SLOW_BLEND = np.array([0.3, 2.0])
_WINDOWS_S = (3.0, 24.0)  # where the Allan variance of the first two processes peaks
_MEMORY = (180.0, 120.0, 48.0)  # differences at each scale; the recent third of them weighs most
_MAX_COLOUR = 4.0
_TURN_BLOCKS = 40.0  # until this many have been seen in turns, the model is not trusted in them
_UNSEEN_TURN = np.array([0.2, 0.0, 0.2, 0.0])
_FEELS_TURNS = np.sign(_UNSEEN_TURN)
_GROWTH = np.array([3.5, 0.5, 3.0, 3.0])  # of the Allan variance, from the second window to the third
_GROWS_WHOLE = np.arange(_CHANNELS) == PITCH
_MOST_CORRELATED = 0.97
_FIRST_CORRELATION = np.array([[3.0, -1.2], [-1.2, 3.0]])  # worth three windows
_LEAST_SLOW = 0.15  # of what the quicker noise gives the longest window
_FEW, _ENOUGH = 6.0, 60.0  # short windows
_CLIP = 9.0  # one difference counts for at most this many variances

_FIRST_GUESS = np.array([0.1, 0.02, 0.3, 0.3])  # white noise, for the first seconds alone
# No sensor is trusted beyond this. The air itself sets the last figures for lift and airspeed: updraughts and gusts.
_FLOOR = np.array(
    [
        [0.015, 0.02, 0.02, 0.3],
        [0.004, 0.006, 0.007, 0.3],
        [0.004, 0.010, 0.005, 0.7],
        [0.008, 0.012, 0.005, 0.7],
    ]
)


def _allan_share(window_s: float, time_s: float) -> float:
    """The Allan variance of a unit Gauss-Markov process."""
    x = window_s / time_s
    return (2.0 * x - 3.0 + 4.0 * math.exp(-x) - math.exp(-2.0 * x)) / (x * x)


def with_drift(deviations: Array, drifts: Mapping[int, float]) -> Array:
    """Put better measures of some channels' slowest drift into a model's `deviations`, as far as the model fits."""
    result, (short_s, long_s) = deviations.copy(), _WINDOWS_S
    poor, share = poorness(growth(*deviations[:2, AXIAL] ** 2)), _allan_share(long_s, WANDER_TIMES_S[-1])
    for channel, variance in drifts.items():
        long = deviations[1, channel] ** 2 * short_s / long_s + variance * share
        result[2, channel] = math.sqrt(long + poor * max(deviations[2, channel] ** 2 - long, 0.0))
    return result


class _Window:
    """Differences between the means of successive runs of blocks."""

    def __init__(self, steps: int) -> None:
        self._steps = steps
        self._filled = 0
        self._sum: Array | float = 0.0
        self._last: Array | float | None = None

    def add(self, value: Array) -> Array | None:
        self._sum = self._sum + value
        self._filled += 1
        if self._filled < self._steps:
            return None
        total, last = self._sum, self._last
        self._sum, self._last, self._filled = 0.0, total, 0
        return None if last is None else np.asarray(total - last) / self._steps


class NoiseModel:
    def __init__(self, dt_s: float, deviations: Array | None = None, informed: bool = False) -> None:
        """`deviations` holds earlier measurements: what the property of that name gave."""
        self._steps = [round(window_s / dt_s) for window_s in _WINDOWS_S]
        windows_s = (dt_s, *_WINDOWS_S)
        # Each window's Allan variance for unit white noise, the quick process, and the two slow ones together.
        shares = np.array([[_allan_share(window_s, time_s) for time_s in WANDER_TIMES_S] for window_s in windows_s])
        self._shares = np.column_stack([dt_s / np.array(windows_s), shares[:, 0], shares[:, 1:] @ _SLOW_BLEND])
        self._allan = np.vstack([_FIRST_GUESS**2, np.zeros((2, _CHANNELS))])
        self._counts = np.outer([1.0, 0.0, 0.0], np.ones(_CHANNELS))
        if deviations is not None:
            self._allan = deviations[:3] ** 2
            self._counts = np.outer([15.0, 50.0, 36.0], np.ones(_CHANNELS))
        self._recent = self._allan[0].copy()
        self._short_then = self._allan[1].copy()  # while the long windows were measured
        self._together = np.zeros((2, 2))
        guess = FAIR if informed else POOR
        self.fit_error = ModelError(dt_s, guess if deviations is None else growth(*self._allan[:2, AXIAL].tolist()))
        self._straight = np.zeros(_CHANNELS)  # the residual's level before the turn
        self._turn_square = np.zeros(_CHANNELS)
        self._turn_counts = 0.0
        if deviations is not None and len(deviations) > 3:
            self._turn_square, self._turn_counts = deviations[3] ** 2, 2.0 * _TURN_BLOCKS
        self._recent_gain = dt_s / 2.0
        self.restart()
        self._solve()

    def restart(self) -> None:
        """Forget the last residuals: the next ones do not continue them."""
        self.fit_error.restart()
        self._last: Array | None = None
        self._windows = [_Window(steps) for steps in self._steps]
        self._step = np.zeros(_CHANNELS)
        self._pending: deque[tuple[Array, Array]] = deque()

    def doubt(self) -> None:
        """An input changed its rate, so the measurements so far say little."""
        self._allan[:2] *= 9.0
        self._recent *= 9.0
        self._counts[:2] = np.minimum(self._counts[:2], 2.0)
        self._solve()

    @property
    def deviations(self) -> Array:
        """A row of Allan deviations for each window, then the residual's deviation in turns."""
        return np.sqrt(np.vstack([self._expected, self._in_turns()]))

    def judge_fit(self, terms: Array, force_mps2: float) -> None:
        self.fit_error.update(terms, force_mps2, self._allan.item(0, AXIAL))

    def _in_turns(self) -> Array:
        weight = min(self._turn_counts / _TURN_BLOCKS, 1.0)
        return weight * self._turn_square + (1.0 - weight) * _UNSEEN_TURN**2

    def turn_variance(self, turning: float) -> Array:
        """What a turn adds to the residual's variance."""
        excess = turning * _FEELS_TURNS * np.maximum(self._in_turns() - self._straight_square, 0.0)
        excess[AXIAL] *= 1.0 - self.model_error  # which allows for turns already
        return np.asarray(excess)

    def _update_turn(self, residual: Array, turning: float) -> None:
        self._turn_counts = min(self._turn_counts + turning, 12.0 * _TURN_BLOCKS)
        square = np.minimum(residual * residual, _CLIP * np.maximum(self._in_turns(), self._allan[0]))
        self._turn_square += turning * _FEELS_TURNS * (square - self._turn_square) * 3.0 / (self._turn_counts + 3.0)

    def white_covariance(self) -> Array:
        """Raised at once by a rough patch, lowered only slowly. Pitot noise makes the channels correlate."""
        variance = np.maximum(np.maximum(self._allan[0], self._recent), _FLOOR[0] ** 2)
        scale = np.sqrt(variance * self._colour)
        return self._correlation * scale * scale[:, None]

    def update(self, equations: Array, states: Array, usable: Array, turning: float, steady: bool) -> None:
        """The residual is `equations @ states`. Windows keep the equations, to be judged by later and better states.

        `steady` is false while a change is suspected, which must not be learned as slow noise.
        """
        residual = equations @ states
        last, self._last = self._last, residual
        if last is not None:
            limit = np.sqrt(2.0 * _CLIP * np.maximum(self._recent, self._allan[0]))
            step = np.minimum(np.maximum(residual - last, -limit), limit)
            # Noise goes there and back. A real step does not, and must not raise the bar for itself.
            zigzag, self._step = 0.8 * np.maximum(-step * self._step, 0.0), step
            self._recent += self._recent_gain * usable * (zigzag - self._recent)
            self._blend(0, 0.5 * step * step, usable)
        if not turning:
            self._straight += (residual - self._straight) * self._recent_gain * 0.5
        elif steady:
            self._update_turn(residual - self._straight, turning)
            self._straight += (residual - self._straight) * self._recent_gain * 0.05
        if not steady:
            self._pending.clear()
        short, long = (window.add(equations) for window in self._windows)
        if long is not None:
            # Ice that has begun to grow gets time to be suspected before it can pass for slow noise.
            self._pending.append((long, usable))
            if len(self._pending) > 2:
                long, was_usable = self._pending.popleft()
                square = np.minimum(0.5 * (long @ states) ** 2, _CLIP * self._modelled[2])
                self._short_then += self._blend(2, square, was_usable * usable) * (self._allan[1] - self._short_then)
        if short is not None:
            limit = np.sqrt(2.0 * _CLIP * self._modelled[1])
            step = np.minimum(np.maximum(short @ states, -limit), limit)
            self._blend(1, 0.5 * step * step, usable * steady)
            if steady and usable[AXIAL] and usable[PITCH]:
                pair = step[[AXIAL, PITCH]] / limit[[AXIAL, PITCH]] * math.sqrt(_CLIP)
                self._together += pair * pair[:, None] - self._together / _MEMORY[1]
            self._solve()

    def _blend(self, level: int, square: Array, usable: Array) -> Array:
        """Returns the weight that the new square got."""
        counts = self._counts[level] = np.minimum(self._counts[level] + usable, _MEMORY[level])
        weight = usable * 3.0 / np.maximum(counts + 2.0, 3.0)
        self._allan[level] += weight * (square - self._allan[level])
        return np.asarray(weight)

    def _solve(self) -> None:
        shares, (white, short, long) = self._shares, self._allan
        # Until enough windows have been seen, each scale is guessed from the one below it.
        weight = np.minimum(self._counts[1] / 10.0, 1.0)
        short = weight * short + (1.0 - weight) * (0.5 + 1.5 * self.fit_error.value) * white
        # Where there is model error, every channel is taken to go on growing, whatever has been seen so far.
        self.model_error = self.fit_error.value
        self.swell_mps3 = self.model_error * math.sqrt(short[AXIAL])  # the rate at which such error moves
        known = shares[2, 0] / shares[1, 0] * short
        # Rougher air adds quick noise, and the drift is still there. The pitch fit grows with it, drift and all.
        rise = np.maximum(1.0 - self._short_then / (short + 1e-12), 0.0)
        long = np.where(_GROWS_WHOLE, long / np.maximum(1.0 - rise, 0.25), long + rise * known)
        weight = np.minimum(self._counts[2] / 12.0, 1.0)
        long = weight * long + (1.0 - weight) * 2.5 * known
        slow = (
            np.maximum(np.maximum(long - known, _LEAST_SLOW * known), self.model_error * _GROWTH * short) / shares[2, 2]
        )
        left = short - shares[1, 2] * slow
        # Noise that is only a little coloured counts as stronger white noise. Whitening it would weigh the fit
        # towards high frequencies, where the pitot's noise biases the coefficients.
        self._colour = np.clip(left / (shares[1, 0] * white + 1e-12), 1.0, _MAX_COLOUR)
        self._colour[AXIAL] += self.model_error * (0.7 - self._colour[AXIAL])
        quick = np.maximum(left - shares[1, 0] * white * self._colour, 0.0) / shares[1, 1]
        self._expected = np.array([white, short, long])
        self._modelled = shares @ np.array([white * self._colour, quick, slow])
        # A variance from a few windows is now and then far too small. Model error has its own allowance.
        doubt = 1.0 + (1.0 - self.model_error) * np.maximum(
            _FEW / np.maximum(self._counts[1], _FEW) - _FEW / _ENOUGH, 0.0
        )
        wander = doubt * np.vstack([quick, np.outer(_SLOW_BLEND, slow)])
        self.wander_variance = np.maximum(wander, _FLOOR[1:] ** 2)
        self._straight_square = 1.7 * white * self._colour + 6.0 * self._modelled[1]
        self._colour *= doubt
        self.quick_variance: list[float] = (white + quick).tolist()
        # What matters to a slow change is how force and pitch move together over seconds. The pitot's noise does that.
        (aa, ap), (_, pp) = self._together + _FIRST_CORRELATION
        self._correlation = np.eye(_CHANNELS)
        self._correlation[AXIAL, PITCH] = self._correlation[PITCH, AXIAL] = _MOST_CORRELATED * ap / math.sqrt(aa * pp)
        # An airspeed error moves the force and pitch channels together at every time scale.
        self.wander_covariance = np.diag(self.wander_variance.ravel())
        for row, share in enumerate((1.0, 0.8, 0.8)):
            axial, pitch = row * _CHANNELS + AXIAL, row * _CHANNELS + PITCH
            both = math.sqrt(self.wander_variance[row, AXIAL] * self.wander_variance[row, PITCH])
            both *= share * self._correlation[AXIAL, PITCH]
            self.wander_covariance[axial, pitch] = self.wander_covariance[pitch, axial] = both
