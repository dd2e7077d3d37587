"""Runs the five methods, each at its own rate. One that fails is restarted alone."""

import math
from collections.abc import Callable

import numpy as np

from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.baseline import Baseline
from ice_detection.learning.longitudinal.channels import AXIAL
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.change_test import ChangeTest
from ice_detection.monitor.checks import Checks
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.ice import IceScale
from ice_detection.monitor.methods.glrt import GlrtMethod
from ice_detection.monitor.methods.lift_ekf import LiftMethod
from ice_detection.monitor.methods.lpv_uio import LpvUioMethod
from ice_detection.monitor.methods.method import Inputs, Method, Residuals
from ice_detection.monitor.methods.mmae import MmaeMethod
from ice_detection.monitor.methods.uio_bank import UioBankMethod
from ice_detection.monitor.status import Evidence, State, restart_note
from ice_detection.signals import Frame

_MODEL_BASED: tuple[type[Method], ...] = (GlrtMethod, UioBankMethod, LpvUioMethod, MmaeMethod)
NAMES = ("lift_ekf", *(kind.name for kind in _MODEL_BASED))
_SLOWEST_HZ = 0.5
_QUICK = np.array([[0.0], [1.0], [0.0]])  # among the noise's processes


class MethodSuite:
    """One flight's methods. The model-based ones step once in a whole number of the baseline's blocks."""

    def __init__(self, config: MonitorConfig, aircraft: Aircraft | None) -> None:
        self._aircraft = aircraft
        self._rates_hz = {name: getattr(config, f"{name}_rate_hz") for name in NAMES}
        self._evidence = {
            name: Evidence(name, note=_first_note(name, rate_hz)) for name, rate_hz in self._rates_hz.items()
        }
        self.lift = self._new_lift()
        self._kinds = [kind for kind in _MODEL_BASED if self._rates_hz[kind.name] >= _SLOWEST_HZ]
        self._methods: dict[str, Method] = {}
        self._blocks = 0
        self._along: list[Residuals] = []  # the last few, oldest first
        self._across: tuple[int, Residuals] | None = None  # with the block that it came after
        self._checks: Checks | None = None

    def evidence(self) -> tuple[Evidence, ...]:
        return tuple(self._evidence.values())

    def step_lift(self, frame: Frame, learn: bool) -> None:
        lift = self.lift
        if lift is not None and not self._run(NAMES[0], lambda: lift.update(frame, learn)):
            self.lift = self._new_lift()

    def step(self, checks: Checks, test: ChangeTest, scale: IceScale, causes: tuple[State, ...]) -> None:
        """After `test`, one of the two in `checks`, has taken a block."""
        if checks is not self._checks:
            self._checks, self._methods, self._along, self._across = checks, {}, [], None
        if not (self._kinds and checks.armed):
            return
        if test is checks.lateral:
            self._across = self._blocks, _residuals(test.baseline)
            return
        self._blocks += 1
        self._along = [*self._along[-5:], _residuals(test.baseline)]
        for phase, kind in enumerate(self._kinds):
            period = math.ceil(1.0 / (self._rates_hz[kind.name] * test.baseline.dt_s) - 1e-6)
            if (self._blocks + phase) % period == 0:
                self._step_method(kind, period, checks, scale, causes)

    def _step_method(
        self, kind: type[Method], period: int, checks: Checks, scale: IceScale, causes: tuple[State, ...]
    ) -> None:
        recent = self._along[-period:]
        mean = sum((each.departure for each in recent[:-1]), recent[-1].departure) / len(recent)
        along = Residuals(mean, *recent[-1][1:])
        if math.isnan(along.departure.item(0, AXIAL)):
            self._evidence[kind.name] = Evidence(kind.name, note="the axial force is not checked")
            return
        across = self._across[1] if self._across and self._blocks - self._across[0] <= period + 2 else None
        method = self._methods.get(kind.name) or self._methods.setdefault(kind.name, kind(period * along.step_s))
        test, onsets = checks.longitudinal, (checks.longitudinal.onsets, checks.lateral.onsets)
        followed = bool(test.standing), test.estimate(State.ICING, Effect.DRAG)[0]
        inputs = Inputs(along, across, scale.effects, scale.drag_mps2, causes, *followed, onsets)
        if not self._run(kind.name, lambda: method.step(inputs)):
            del self._methods[kind.name]

    def _new_lift(self) -> LiftMethod | None:
        rate_hz = self._rates_hz[NAMES[0]]
        return LiftMethod(rate_hz, self._aircraft) if rate_hz >= LiftMethod.min_rate_hz else None

    def _run(self, name: str, step: Callable[[], Evidence]) -> bool:
        try:
            found = step()
            is_new = found is not self._evidence[name]
            if is_new and not math.isfinite(sum(found.values.values(), found.test_ratio or 0.0)):
                raise FloatingPointError("a result is not finite")
        except Exception as error:  # whatever went wrong in one estimator, the others must go on
            self._evidence[name] = Evidence(name, note=restart_note(error))
            return False
        self._evidence[name] = found
        return True


def _first_note(name: str, rate_hz: float) -> str:
    slowest_hz = LiftMethod.min_rate_hz if name == LiftMethod.name else _SLOWEST_HZ
    if rate_hz >= slowest_hz:
        return "waiting for the baseline"
    return f"its rate is too slow: it needs {slowest_hz:g} Hz" if rate_hz else "switched off"


def _residuals(baseline: Baseline) -> Residuals:
    variances = baseline.noise.variances + _QUICK * baseline.uncertainty
    return Residuals(baseline.departure, baseline.signatures, variances, baseline.dt_s / len(baseline.departure))
