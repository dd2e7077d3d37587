"""This flight's offsets from the model, which the four model-based methods share, and the symptoms beyond them."""

import math

from ice_detection.aircraft.dynamics import iced, thrust_n
from ice_detection.aircraft.model import Aircraft
from ice_detection.monitor.methods.balance import Balance, balance, outside_envelope
from ice_detection.monitor.methods.gauge import Gauge
from ice_detection.monitor.methods.inputs import Inputs, lacking
from ice_detection.monitor.methods.step import Step

AXIAL, LIFT, ROLL, PITCH, YAW = range(5)  # the equations; errors are measured less modelled acceleration
FULL_ICE = 0.2

_SKIP_S = 5.0  # of the launch
_LEARN_S = 90.0
_DRIFT_S = 600.0
_DRIFT_BOUND = 2.0  # an offset drifts no further than this many of its equation's least floors
_SLOW_S, _LIFT_S, _RECENT_S = 8.0, 15.0, 4.0

# Floors: what a good model's error still makes of each equation.
_AXIAL_MPS2, _LIFT_MPS2 = 0.06, 0.5
_ELEVATOR_RAD, _AILERON_RAD = 0.002, 0.004
_MODEL_ERROR = 0.15  # of a term's change from its mean in the baseline


class Baseline:
    """Offsets are means over the first minute and a half; after that they drift slowly, within a bound."""

    def __init__(self, aircraft: Aircraft, dt_s: float) -> None:
        self.aircraft, self.iced = aircraft, iced(aircraft, FULL_ICE)
        self.age_s = -_SKIP_S
        self.offsets = [0.0] * 5  # per pascal of dynamic pressure
        self.floors = [math.inf] * 5
        self.axial, self.lift, self.pitch = Gauge(_SLOW_S, dt_s), Gauge(_LIFT_S, dt_s), Gauge(_SLOW_S, dt_s)
        self.lift_ratio = 0.0  # the gauge's, but zero while there is no angle of attack
        self.axial_step, self.pitch_step = Step(dt_s), Step(dt_s)
        self._dt_s = dt_s
        self._ages_s = [0.0] * 5
        self._drifts = [0.0] * 5
        self._mean = [math.nan] * len(Inputs._fields)
        self._usual: tuple[float, ...] = ()
        self._departures = [0.0] * 5
        self._previous: Balance | None = None

    @property
    def started(self) -> bool:
        """Whether the offsets are good enough for a method to start measuring its own spread."""
        return self.age_s >= _SKIP_S

    @property
    def stepped(self) -> bool:
        return self.axial_step.seen or self.pitch_step.seen

    def set_model(self, aircraft: Aircraft) -> None:
        """Carry the offsets over, so that the two models agree at the baseline's mean flight condition."""
        if self._usual:
            mean = Inputs._make(self._mean)
            old, new = balance(self.aircraft, mean), balance(aircraft, mean)
            shifts = (
                new.axial_error - old.axial_error,
                new.lift_error - old.lift_error,
                *(before - after for before, after in zip(old.turning, new.turning, strict=True)),
            )
            for equation, shift in enumerate(shifts):
                if math.isfinite(shift):
                    self.offsets[equation] += shift / old.pressure_pa
            self._usual = _terms(aircraft, new)
        self.aircraft, self.iced, self._previous = aircraft, iced(aircraft, FULL_ICE), None

    def skip(self) -> None:
        self._previous = None

    def step(self, x: Inputs, learn: bool) -> None:
        if lacking(x, ("ax", "p", "tas")) or outside_envelope(self.aircraft, x):
            self.skip()
            return
        now = balance(self.aircraft, x)
        before, self._previous = self._previous, now
        if before is None:
            return
        self.age_s += self._dt_s if learn else 0.0
        if self.age_s <= 0.0:
            return
        turning = zip(now.flow.rates_radps, before.flow.rates_radps, now.turning, before.turning, strict=True)
        roll, pitch, yaw = [(new - old) / self._dt_s - 0.5 * (first + second) for new, old, first, second in turning]
        # An error that was computed without its control says nothing: 0 × NaN marks it missing.
        raw = (now.axial_error, now.lift_error, roll + 0.0 * x.aileron, pitch + 0.0 * x.elevator, yaw + 0.0 * x.aileron)
        errors = [error - offset * now.pressure_pa for error, offset in zip(raw, self.offsets, strict=True)]
        if learn and self.age_s <= _LEARN_S:
            self._learn_condition(x)
        least = self._set_floors(now)
        if learn:
            self._learn_offsets(errors, least, now.pressure_pa)
        if self.started:
            self._watch(errors, learn)

    def _learn_condition(self, x: Inputs) -> None:
        share = min(self._dt_s / self.age_s, 1.0)
        self._mean = [
            old if math.isnan(new) else new if math.isnan(old) else old + share * (new - old)
            for old, new in zip(self._mean, x, strict=True)
        ]
        self._usual = _terms(self.aircraft, balance(self.aircraft, Inputs._make(self._mean)))

    def _learn_offsets(self, errors: list[float], least: tuple[float, ...], pressure_pa: float) -> None:
        for equation, error in enumerate(errors):
            if math.isnan(error):
                continue
            self._ages_s[equation] += self._dt_s
            if self._ages_s[equation] <= _LEARN_S:
                self.offsets[equation] += error / pressure_pa * self._dt_s / self._ages_s[equation]
                continue
            change = error / pressure_pa * self._dt_s / _DRIFT_S
            if abs(self._drifts[equation] + change) * pressure_pa < _DRIFT_BOUND * least[equation]:
                self._drifts[equation] += change
                self.offsets[equation] += change

    def _set_floors(self, now: Balance) -> tuple[float, ...]:
        """Away from the baseline's flight condition the model's error shows more. Returns the floors without that."""
        craft = self.aircraft
        moment = now.pressure_pa * craft.wing_area_m2
        pitch_power = abs(moment * craft.chord_m * craft.pitch.elevator / craft.inertia.yy)
        roll_power = abs(moment * craft.span_m * craft.roll.aileron / craft.inertia.xx)
        yaw_power = roll_power * craft.inertia.xx / craft.inertia.zz
        least = (
            _AXIAL_MPS2,
            _LIFT_MPS2,
            _AILERON_RAD * roll_power,
            _ELEVATOR_RAD * pitch_power,
            _AILERON_RAD * yaw_power,
        )
        terms = _terms(craft, now)
        share = self._dt_s / (self._dt_s + _RECENT_S)
        self._departures = [
            old + share * (term - usual - old)
            for old, term, usual in zip(self._departures, terms, self._usual or terms, strict=True)
        ]
        pressure, thrust, elevator, aileron, rudder = map(abs, self._departures)
        moved = (thrust, 0.0, roll_power * (aileron + rudder), pitch_power * elevator, yaw_power * (aileron + rudder))
        self.floors = [
            floor + _MODEL_ERROR * change + 0.5 * abs(offset) * pressure
            for floor, change, offset in zip(least, moved, self.offsets, strict=True)
        ]
        return least

    def _watch(self, errors: list[float], learn: bool) -> None:
        for equation, gauge, step in ((AXIAL, self.axial, self.axial_step), (PITCH, self.pitch, self.pitch_step)):
            if math.isfinite(errors[equation]):
                gauge.step(errors[equation], self.floors[equation], learn)
                step.step(errors[equation], self.floors[equation], gauge, learn)
        self.lift_ratio = self.lift.step(errors[LIFT], self.floors[LIFT], learn) if math.isfinite(errors[LIFT]) else 0.0


def _terms(aircraft: Aircraft, now: Balance) -> tuple[float, ...]:
    """Dynamic pressure, thrust over mass and the three deflections."""
    thrust = thrust_n(aircraft, now.controls.throttle, now.flow.true_airspeed_mps, now.flow.density_kgm3)
    return now.pressure_pa, thrust / aircraft.mass_kg, *now.controls[1:]
