"""One aircraft through its flights: which baseline the checks start from, and how a tie between causes is broken."""

import numpy as np

from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.channels import Array
from ice_detection.learning.longitudinal.channels import LONGITUDINAL
from ice_detection.learning.prior import Prior, aircraft_prior, generic_prior
from ice_detection.monitor.change_test import ChangeTest
from ice_detection.monitor.checks import Checks
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.slope import SlopeWitness
from ice_detection.monitor.status import State
from ice_detection.signals import Frame

_SLOWEST_MPS = 10.0  # a reference below this comes from a dead pitot
_REFERENCE_S, _REFERENCE_Q = 10.0, (0.7, 1.4)  # by then the usual dynamic pressure shows, and must lie within these
LEARNING_S = 60.0  # by then a wrong start has shown, and so has this flight's noise
_ICING_WEATHER = 3.0  # log odds
_UNSUITED = 100.0  # squared Mahalanobis distance of the coefficients from the file's
FILE_SET_ASIDE = "the aircraft file does not suit this aircraft, and is not used: calibrate again"
_Q = LONGITUDINAL.index["axial.Q"]


class Diagnosis:
    def __init__(self, aircraft: Aircraft | None, config: MonitorConfig) -> None:
        self.aircraft, self._config = aircraft, config
        self._file = aircraft_prior(aircraft) if aircraft else None
        self._precisions = [np.linalg.inv(belief.covariance) for belief in self._file.beliefs] if self._file else []
        self.icing_conditions = False
        self.checks: Checks | None = None
        self.new_flight()

    def new_flight(self) -> None:
        """A file is where every flight starts. With none, the last clean flight is."""
        last, self.checks = self.checks, None
        self.slope = SlopeWitness()
        self._set_aside = self._rescaled = False
        if self._file:
            self.start(self._file, True)
        elif last and last.checked_s > LEARNING_S and not last.disturbed:
            self.start(last.next_prior(), True, last.blocks.nominal_voltage_v)

    def start(self, prior: Prior, informed: bool, voltage_v: float | None = None) -> Checks:
        voltage_v = voltage_v or (self.aircraft.propeller.nominal_voltage_v if self.aircraft else None)
        self.checks = Checks(prior, informed, voltage_v, self._config)
        return self.checks

    @property
    def usable_file(self) -> Aircraft | None:
        return None if self._set_aside else self.aircraft

    @property
    def file_coefficients(self) -> Array | None:
        return self._file.beliefs[0].mean if self._file and not self._set_aside else None

    @property
    def file_problem(self) -> str:
        if self.aircraft and self._set_aside:
            return FILE_SET_ASIDE
        if self.aircraft and self.checks and any(test.misfit for test in self.checks.tests):
            return "the aircraft has differed from its file since this flight began: inspect it, or calibrate again"
        return ""

    def step(self, frame: Frame, pitot_frozen: bool) -> ChangeTest | None:
        """Returns the test that the frame advanced, if any."""
        if self.checks is None and frame.airspeed_mps is None:
            return None
        checks = self.checks or self.start(generic_prior(max(frame.airspeed_mps or 0.0, _SLOWEST_MPS)), False)
        ice_log_odds = _ICING_WEATHER * self.icing_conditions + self.slope.log_odds
        test = checks.step(frame, pitot_frozen, ice_log_odds, self.break_tie)
        if test is checks.longitudinal:
            self.slope.crept = test.ratio > 1.0 and test.naming().causes == [State.ICING]
        if test and checks.checked_s < LEARNING_S and not (checks.armed and checks.disturbed):
            self._review(checks, test)
        return test

    def break_tie(self, causes: set[State], age_s: float, drag_mps2: float) -> State | None:
        """At one speed, more drag and less thrust are one measurement. The lift slope or the weather must choose."""
        if causes - {State.THRUST_FAULT, State.CLEAN} != {State.ICING}:
            return None
        if self.slope.expected:
            return self.slope.cause(age_s, drag_mps2)
        return State.ICING if self.icing_conditions else None

    def _review(self, checks: Checks, test: ChangeTest) -> None:
        """Start again if the first seconds show that the start was wrong."""
        usual_q = checks.longitudinal.baseline.usual.item(_Q)
        if checks.prior is self._file:
            index, baseline = checks.tests.index(test), test.baseline
            moved = baseline.x[baseline.coefficients] - checks.prior.beliefs[index].mean
            again = self._set_aside = bool(moved @ self._precisions[index] @ moved > _UNSUITED)
        else:
            due = not (checks.informed or self._rescaled) and checks.checked_s > _REFERENCE_S
            self._rescaled = self._rescaled or due
            again = due and not _REFERENCE_Q[0] < usual_q < _REFERENCE_Q[1]
        if again:
            self.start(generic_prior(max(checks.prior.reference_airspeed_mps * usual_q**0.5, _SLOWEST_MPS)), False)
