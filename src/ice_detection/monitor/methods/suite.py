"""Runs the five methods on frames, each at its own rate."""

import math
from collections import deque
from itertools import islice
from typing import cast

from ice_detection.aircraft.model import Aircraft
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.methods.baseline import Baseline
from ice_detection.monitor.methods.glrt import GlrtMethod
from ice_detection.monitor.methods.inputs import Flattener, Inputs, lacking, mean
from ice_detection.monitor.methods.lift_ekf import LiftMethod
from ice_detection.monitor.methods.lpv_uio import LpvUioMethod
from ice_detection.monitor.methods.method import Method
from ice_detection.monitor.methods.mmae import MmaeMethod
from ice_detection.monitor.methods.uio_bank import UioBankMethod
from ice_detection.monitor.methods.vetting import Vetter
from ice_detection.monitor.status import AirData, Evidence
from ice_detection.signals import Frame

_METHODS: tuple[type[Method], ...] = (LiftMethod, GlrtMethod, UioBankMethod, LpvUioMethod, MmaeMethod)
_DESIGN = "mmae gains"
_COSTS = {_DESIGN: 6, "mmae": 5, "lpv_uio": 4, "lift_ekf": 3, "uio_bank": 2, "baseline": 2, "glrt": 1}  # of one step
_BASELINE_RATE_HZ = 2.0


def stagger(periods: dict[str, int]) -> dict[str, int]:
    """A phase for each job, costliest first, that keeps the busiest frame as light as it can."""
    load = [0] * min(math.lcm(*periods.values()), 1000)
    phases = {}
    for name in sorted(periods, key=lambda name: -_COSTS[name]):
        period = periods[name]
        phases[name] = min(range(period), key=lambda phase: max(load[phase::period], default=0))
        for slot in range(phases[name], len(load), period):
            load[slot] += _COSTS[name]
    return phases


class MethodSuite:
    """One flight's methods. Rates are rounded to a whole number of frames."""

    def __init__(self, config: MonitorConfig) -> None:
        self._dt_s = 1.0 / config.frame_rate_hz
        self._periods = {"baseline": round(config.frame_rate_hz / _BASELINE_RATE_HZ)}
        self._methods: dict[str, Method] = {}
        self._evidence: dict[str, Evidence] = {}
        for kind in _METHODS:
            rate_hz, note = getattr(config, f"{kind.name}_rate_hz"), "waiting for flight"
            if rate_hz < kind.min_rate_hz:
                note = f"its rate is too slow: it needs {kind.min_rate_hz:g} Hz" if rate_hz else "switched off"
            else:
                self._periods[kind.name] = max(round(config.frame_rate_hz / rate_hz), 1)
                self._methods[kind.name] = kind(self._periods[kind.name] * self._dt_s)
            self._evidence[kind.name] = Evidence(kind.name, note=note)
        if "mmae" in self._periods:
            self._periods[_DESIGN] = self._periods["mmae"]
        phases = stagger(self._periods)
        self._schedule = [(name, period, phases[name]) for name, period in self._periods.items()]
        self._flattener = Flattener(self._dt_s)
        self._rows: deque[Inputs] = deque(maxlen=max(self._periods.values()))  # newest first
        self._baseline: Baseline | None = None
        self._vetter = Vetter()
        self._held = False
        self._time_s = -math.inf
        self._published: tuple[Evidence, ...] | None = None

    @property
    def air(self) -> AirData | None:
        lift = self._lift
        return lift.air if lift else None

    @property
    def _lift(self) -> LiftMethod | None:
        return cast("LiftMethod | None", self._methods.get("lift_ekf"))

    def evidence(self) -> tuple[Evidence, ...]:
        if self._published is None:
            self._published = tuple(self._evidence.values())
        return self._published

    def set_model(self, aircraft: Aircraft) -> None:
        self._flattener.set_model(aircraft)
        if self._baseline is None:
            self._baseline = Baseline(aircraft, self._periods["baseline"] * self._dt_s)
        else:
            self._baseline.set_model(aircraft)

    def hold_baseline(self, held: bool) -> None:
        """While held, no offset or threshold adapts."""
        self._held = held

    def reset_lift_covariance(self) -> None:
        if lift := self._lift:
            lift.reset_covariance()

    def step(self, frame: Frame, index: int) -> None:
        """Take one airborne frame; `index` counts frames."""
        if abs(frame.time_s - self._time_s - self._dt_s) > 0.5 * self._dt_s:
            self._break_off()
        self._time_s = frame.time_s
        rows, lift = self._rows, self._lift
        rows.appendleft(self._flattener.flatten(frame, lift.steady_angles if lift else (math.nan, math.nan)))
        means: dict[int, Inputs] = {}
        for job, period, phase in self._schedule:
            if index % period != phase or len(rows) < period:
                continue
            if job == _DESIGN:
                self._run(self._methods["mmae"], None)
                continue
            if period not in means:
                means[period] = mean(list(islice(rows, period)))
            if job == "baseline":
                self._step_baseline(means[period])
            else:
                self._run(self._methods[job], means[period])

    def _break_off(self) -> None:
        """The clock has jumped: take no mean and no difference across the gap."""
        self._rows.clear()
        for job in (self._baseline, *self._methods.values()):
            if job is not None:
                job.skip()

    def _pitot_ratio(self) -> float:
        lift = self._lift
        return lift.pitot.ratio if lift and lift.air else 0.0

    def _step_baseline(self, x: Inputs) -> None:
        baseline = self._baseline
        if baseline is None:
            return
        try:
            baseline.step(x, self._learning() and abs(self._pitot_ratio()) < 1.0)
            healthy = math.isfinite(sum(baseline.offsets))
        except (ArithmeticError, ValueError):
            healthy = False
        if not healthy:
            self._baseline = Baseline(baseline.aircraft, self._periods["baseline"] * self._dt_s)

    def _learning(self) -> bool:
        return not (self._held or (self._baseline is not None and self._baseline.stepped))

    def _run(self, method: Method, x: Inputs | None) -> None:
        """Step the method, or without inputs let it prepare."""
        try:
            if x is None:
                method.prepare()
                return
            note = lacking(x, method.needs)
            found = method.idle(note) if note else method.step(x, self._baseline, self._learning())
            if not math.isfinite(sum(found.values.values(), found.test_ratio or 0.0)):
                raise FloatingPointError("a result is not finite")
        except Exception as error:  # whatever went wrong in one estimator, the others must go on
            self._methods[method.name] = type(method)(method.dt_s)
            found = Evidence(method.name, note=f"restarted after {type(error).__name__}: {error}")
        self._evidence[method.name] = self._vetter.vet(found, self._time_s, self._baseline, self._pitot_ratio())
        self._published = None
