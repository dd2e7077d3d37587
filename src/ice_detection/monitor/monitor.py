"""The monitor: samples in, Status out. Time arrives with the data, so a replay gives the flight's answer."""

import contextlib
import math
from dataclasses import replace
from typing import Any

from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError
from ice_detection.learning.prior import aircraft_prior, generic_prior
from ice_detection.monitor import saved
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.framing import Framer
from ice_detection.monitor.input_watch import InputWatch
from ice_detection.monitor.longitudinal.hypotheses import hypotheses
from ice_detection.monitor.methods.suite import MethodSuite
from ice_detection.monitor.phase import FlightPhase, Phase
from ice_detection.monitor.status import Evidence, InputHealth, State, Status
from ice_detection.monitor.trigger import Trigger
from ice_detection.monitor.verdict import DeiceRequest, Verdict, decide, votes
from ice_detection.monitor.watch import Watch
from ice_detection.signals import Frame, Sample

_SUSPECT_INPUT_S = 3.0  # how long an input may have been bad before that showed
_CHECKPOINT_FRAMES = 100


class Monitor:
    """With no aircraft it learns one in flight."""

    def __init__(self, aircraft: Aircraft | None = None, config: MonitorConfig | None = None) -> None:
        self.aircraft = aircraft
        self.config = config = config or MonitorConfig()
        self.status = Status(0.0, State.UNAVAILABLE, "no input yet")
        self._prior = aircraft_prior(aircraft) if aircraft else None
        self._hypotheses = hypotheses(aircraft)
        self._owner = saved.fingerprint(aircraft)
        self._saved: saved.Saved | None = None
        self._checkpoint: dict[str, Any] | None = None  # while ice or a fault is followed
        self._framer = Framer(config)
        self._inputs = InputWatch(self._framer)
        self._phase = FlightPhase(config)
        self._trigger = Trigger(config)
        self._deice = DeiceRequest()
        self._methods = self._new_methods()
        self._paused = self._methods.evidence()
        self._watch = Watch(self._prior, aircraft, self._hypotheses, config) if self._prior else None
        self._verdict = Verdict(State.UNAVAILABLE, self.status.reason)
        self._flights = 0
        self._frames = 0
        self._frames_per_status = max(round(config.frame_rate_hz / config.status_rate_hz), 1)
        self._failure = ""

    def update(self, sample: Sample) -> Status | None:
        """Take one sample. Returns a new status at the status rate, and at once when the state changes."""
        frames = self._framer.add(sample)
        if frames is None:
            return None
        due = False
        for frame in frames:
            due = self._step(frame) or due
        if not due:
            return None
        self.status = self._report()
        return self.status

    def input_health(self) -> tuple[InputHealth, ...]:
        return self._framer.health()

    def inputs_stopped(self) -> Status:
        """For a watchdog on a real clock: the monitor itself cannot see time pass without samples."""
        self._verdict = Verdict(State.UNAVAILABLE, "all inputs have stopped")
        last = self.status
        self.status = Status(last.time_s, *self._verdict[:2], last.airborne, deice_request=last.deice_request)
        self.status = replace(self.status, excitation_count=last.excitation_count)
        return self.status

    def export_baseline(self) -> dict[str, Any] | None:
        """Plain data for `restore_baseline`; None while the last export is the better one to resume from."""
        watch = self._watch
        if watch is None or self._phase.phase is Phase.GROUND or not self._verdict.state.is_monitored:
            return None
        return saved.export(watch, self._owner)

    def restore_baseline(self, data: dict[str, Any]) -> None:
        """Call before the first sample. It is used only if the aircraft turns out to be flying already."""
        self._saved = saved.parse(data, self._owner, self._hypotheses)
        if self._saved.iced:
            self._deice.hold()

    def _step(self, frame: Frame) -> bool:
        self._frames += 1
        phase = self._phase.update(frame)
        self._trigger.sense(frame)
        if self._phase.flights != self._flights:
            self._take_off()
        inputs_changed = self._inputs.update(frame)
        checked = False
        if phase is Phase.CRUISE:
            checked = self._check(frame, inputs_changed)
        due = self._frames % self._frames_per_status == 0
        if not (due or checked):
            return False
        last = self._verdict
        self._verdict = decide(phase, self._watch, self._inputs.lacking, self._trigger.icing_conditions, last)
        if due:
            self._act(phase, self._frames_per_status * frame.dt_s)
        elif self._verdict.state is not last.state:
            self._act(phase, 0.0)
        return due or self._verdict.state is not last.state

    def _take_off(self) -> None:
        if self._flights:
            self._methods = self._new_methods()
            if self._watch:
                self._watch.new_flight()
        elif self._saved and not self._phase.seen_ground:
            self._resume(self._saved)
        self._flights, self._checkpoint, self._failure = self._phase.flights, None, ""

    def _resume(self, baseline: saved.Saved) -> None:
        prior = self._prior or generic_prior(baseline.reference_airspeed_mps)
        self._watch = Watch(replace(prior, noise=baseline.noise), self.aircraft, self._hypotheses, self.config)
        baseline.apply(self._watch)
        if model := self._watch.learner.relearn():
            self._methods.set_model(model)

    def _restart_checks(self) -> None:
        """From the last checkpoint if there is one, so that ice is not learned as clean."""
        checkpoint, self._checkpoint = self._checkpoint, None
        self._watch = Watch(self._prior, self.aircraft, self._hypotheses, self.config) if self._prior else None
        if checkpoint:
            with contextlib.suppress(InputError):  # it had already gone wrong
                self._resume(saved.parse(checkpoint, self._owner, self._hypotheses))

    def _new_methods(self) -> MethodSuite:
        methods = MethodSuite(self.config)
        if self.aircraft:
            methods.set_model(self.aircraft)
        return methods

    def _check(self, frame: Frame, inputs_changed: bool) -> bool:
        self._methods.step(frame, self._frames)
        if self._watch is None:
            reference = frame.airspeed_mps
            if reference is None:
                return False
            if reference < 7.0:  # a dead pitot; the checks for it need some reference too
                reference = max(math.hypot(*frame.velocity_ned_mps or (0.0,)), 10.0)
            self._watch = Watch(generic_prior(reference), None, self._hypotheses, self.config)
        watch = self._watch
        if inputs_changed:
            watch.forget(_SUSPECT_INPUT_S)
            if self._inputs.rate_changed:
                watch.baseline.noise.doubt()
        if inputs_changed or self._frames % 16 == 0:
            watch.baseline.noise.fit_error.coarse = self._inputs.coarse
        try:
            cast = votes(self._methods.evidence(), self._trigger.icing_conditions)
            checked = watch.step(frame, self._inputs.pitot_frozen, cast)
            disturbed = watch.disturbed
            self._methods.hold_baseline(disturbed)
            if not (checked or disturbed) and (model := watch.learner.relearn()):
                self._methods.set_model(model)
            if not disturbed:
                self._checkpoint = None
            elif (
                self._verdict.causes
                and not checked
                and (self._checkpoint is None or self._frames % _CHECKPOINT_FRAMES < 2)
            ):
                self._checkpoint = saved.export(watch, self._owner) or self._checkpoint
        except Exception as error:  # whatever went wrong, the node must go on
            self._failure = f"restarted after {type(error).__name__}: {error}"
            self._restart_checks()
            return False
        return checked

    def _act(self, phase: Phase, dt_s: float) -> None:
        verdict, trigger = self._verdict, self._trigger
        self._deice.update(verdict, phase is Phase.GROUND and self._phase.seen_ground, trigger.icing_conditions, dt_s)
        # A failed actuator or pitot is no state in which to manoeuvre.
        checking = phase is Phase.CRUISE and verdict.state.is_monitored and set(verdict.causes) <= {State.ICING}
        if trigger.update(checking, verdict.state is State.ANOMALY, dt_s):
            self._methods.reset_lift_covariance()

    def _report(self) -> Status:
        verdict, watch, trigger = self._verdict, self._watch, self._trigger
        cruising = self._phase.phase is Phase.CRUISE
        ice: tuple[float | None, ...] = (None,) * 4
        smallest: dict[State, float] = {}
        if watch is None or not verdict.state.is_monitored:
            own = Evidence("change_test", note=self._failure or verdict.reason)
        else:
            if watch.is_armed(State.ICING):
                ice, smallest = watch.longitudinal.ice.read(trigger.icing_conditions), watch.longitudinal.ice.smallest
            along, across = watch.tests
            ratio = max(max(test.log_odds / test.threshold, test.tracks.test_ratio(), 0.0) for test in watch.tests)
            own = Evidence(
                "change_test",
                ratio,
                verdict.state if verdict.causes else None,
                self._failure,
                {"log_odds": max(along.log_odds, across.log_odds)},
            )
        return Status(
            self._framer.now_s,
            verdict.state,
            verdict.reason,
            self._phase.phase is not Phase.GROUND,
            verdict.causes,
            ice[0],
            ice[1],
            ice[2],
            ice[3],
            smallest.get(State.ICING),
            smallest.get(State.THRUST_FAULT),
            self._deice.requested,
            trigger.icing_conditions,
            trigger.reason,
            trigger.count,
            self._methods.air if cruising else None,
            (own, *(self._methods.evidence() if cruising else self._paused)),
        )
