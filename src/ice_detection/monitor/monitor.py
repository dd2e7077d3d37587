"""The monitor: samples in, Status out. Time arrives with the data, so a replay gives the flight's answer."""

import contextlib
from dataclasses import replace
from typing import Any

from ice_detection.aircraft.model import Aircraft
from ice_detection.errors import InputError
from ice_detection.monitor import saved
from ice_detection.monitor.checks import Checks
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.diagnosis import Diagnosis
from ice_detection.monitor.evidence import change_evidence
from ice_detection.monitor.framing import Framer
from ice_detection.monitor.ice import IceScale
from ice_detection.monitor.input_watch import InputWatch
from ice_detection.monitor.methods.suite import MethodSuite
from ice_detection.monitor.phase import FlightPhase, Phase
from ice_detection.monitor.status import Evidence, InputHealth, State, Status, restart_note
from ice_detection.monitor.trigger import Trigger
from ice_detection.monitor.verdict import DeiceRequest, Verdict, decide
from ice_detection.signals import Frame, Sample

_SUSPECT_INPUT_S = 3.0  # how long an input may have been bad before that showed
_CHECKPOINT_FRAMES = 100


class Monitor:
    """With no aircraft it learns one in flight."""

    def __init__(self, aircraft: Aircraft | None = None, config: MonitorConfig | None = None) -> None:
        self.aircraft = aircraft
        self.config = config = config or MonitorConfig()
        self.status = Status(0.0, State.UNAVAILABLE, "no input yet")
        self._owner = saved.fingerprint(aircraft)
        self._restored: Checks | None = None
        self._checkpoint: dict[str, Any] | None = None  # while ice or a fault is followed
        self._framer = Framer(config)
        self._inputs = InputWatch(self._framer)
        self._phase = FlightPhase(config)
        self._trigger = Trigger(config)
        self._deice = DeiceRequest()
        self._diagnosis = Diagnosis(aircraft, config)
        self._methods = MethodSuite(config, aircraft)
        self._paused = self._methods.evidence()
        self._verdict = Verdict(State.UNAVAILABLE, self.status.reason)
        self._scale: IceScale | None = None
        self._smallest_ice: float | None = None
        self._evidence: Evidence | None = None  # the change test's, until its next block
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

    def next_frame_s(self) -> float:
        return self._framer.due_s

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
        checks = self._diagnosis.checks
        return saved.export(checks, self._owner) if checks and self._verdict.watching else None

    def restore_baseline(self, data: dict[str, Any]) -> None:
        """Call before the first sample. It is used only if the aircraft turns out to be flying already."""
        self._restored = saved.parse(data, self._owner, self.aircraft is not None, self.config)
        if State.ICING in self._restored.longitudinal.standing:
            self._deice.hold()

    def _step(self, frame: Frame) -> bool:
        self._frames += 1
        phase = self._phase.update(frame)
        self._trigger.sense(frame)
        self._diagnosis.icing_conditions = self._trigger.icing_conditions
        if self._phase.flights != self._flights:
            self._take_off()
        usable, inputs_changed = self._inputs.update(frame)
        if phase is Phase.CRUISE:
            self._methods.step_lift(frame, not (self._diagnosis.checks and self._diagnosis.checks.disturbed))
        checked = phase is Phase.CRUISE and self._check(usable, inputs_changed)
        due = self._frames % self._frames_per_status == 0
        if not (due or checked):
            return False
        last = self._verdict
        self._verdict = decide(phase, self._diagnosis, self._ice_scale(), self._inputs.lacking, last)
        if due:
            self._act(phase, self._frames_per_status * frame.dt_s)
        elif self._verdict.state is not last.state:
            self._act(phase, 0.0)
        return due or self._verdict.state is not last.state

    def _take_off(self) -> None:
        if self._flights:
            self._methods = MethodSuite(self.config, self.aircraft)
            self._diagnosis.new_flight()
        elif self._restored and not self._phase.seen_ground:
            self._diagnosis.checks = self._restored
        self._flights, self._checkpoint, self._failure, self._scale = self._phase.flights, None, "", None

    def _ice_scale(self) -> IceScale | None:
        checks = self._diagnosis.checks
        if checks and (self._scale is None or self._scale.is_stale(checks)):
            self._scale = IceScale(checks, self._diagnosis.usable_file)
        return self._scale if checks else None

    def _check(self, frame: Frame, inputs_changed: bool) -> bool:
        diagnosis, methods = self._diagnosis, self._methods
        try:
            if lift := methods.lift:
                diagnosis.slope.update(frame.time_s, lift, diagnosis.icing_conditions)
            if inputs_changed and diagnosis.checks:
                diagnosis.checks.forget(_SUSPECT_INPUT_S)
            test = diagnosis.step(frame, self._inputs.pitot_frozen)
            checks, scale = diagnosis.checks, self._ice_scale()
            if checks and test and scale and test in checks.tests:
                self._evidence = None
                methods.step(checks, test, scale, self._verdict.causes)
            elif not (checks and checks.disturbed):
                self._checkpoint = None
            elif self._verdict.causes and (self._checkpoint is None or self._frames % _CHECKPOINT_FRAMES < 2):
                self._checkpoint = saved.export(checks, self._owner) or self._checkpoint
        except Exception as error:  # whatever went wrong, the node must go on
            self._failure = restart_note(error)
            self._restart_checks()
            return False
        return test is not None

    def _restart_checks(self) -> None:
        """From the last checkpoint if there is one, so that ice is not learned as clean."""
        checkpoint, self._checkpoint, self._evidence = self._checkpoint, None, None
        self._diagnosis.checks = None
        self._diagnosis.new_flight()
        if checkpoint:
            with contextlib.suppress(InputError):  # it had already gone wrong
                self._diagnosis.checks = saved.parse(checkpoint, self._owner, self.aircraft is not None, self.config)

    def _act(self, phase: Phase, dt_s: float) -> None:
        verdict, trigger = self._verdict, self._trigger
        self._deice.update(verdict, phase is Phase.GROUND and self._phase.seen_ground, trigger.icing_conditions, dt_s)
        # A failed actuator or pitot is no state in which to manoeuvre.
        # Where the noise hides the drag, a manoeuvre is the best witness left.
        watched = verdict.state.is_monitored or (verdict.watching and verdict.state is State.UNAVAILABLE)
        checking = phase is Phase.CRUISE and watched and set(verdict.causes) <= {State.ICING}
        slope, checks, unclear = self._diagnosis.slope, self._diagnosis.checks, verdict.state is State.ANOMALY
        suspicious = unclear or bool(checks and checks.longitudinal.suspicious)
        doubt = not verdict.causes and (slope.doubtful or (slope.expected and suspicious))
        if trigger.update(checking, unclear, dt_s, doubt) and self._methods.lift:
            self._methods.lift.reset_covariance()

    def _report(self) -> Status:
        verdict, diagnosis, trigger, scale = self._verdict, self._diagnosis, self._trigger, self._scale
        cruising, lift = self._phase.phase is Phase.CRUISE, self._methods.lift
        ice: tuple[float | None, float | None, float | None, float | None] = None, None, None, None
        smallest: tuple[float | None, float | None] = None, None
        if diagnosis.checks and scale and (verdict.watching or verdict.causes):
            # Ice that is being followed takes up any new drag, so the test then says nothing of what would show.
            if self._smallest_ice is None or State.ICING not in diagnosis.checks.longitudinal.standing:
                self._smallest_ice = scale.smallest_severity
            smallest = self._smallest_ice, scale.smallest_thrust_loss
            ice = scale.read(diagnosis.slope) if verdict.state.is_monitored else ice
            own = self._evidence = self._evidence or change_evidence(diagnosis, scale, verdict, self._failure)
        else:
            own = Evidence("change_test", note=self._failure or verdict.reason)
        return Status(
            self._framer.now_s,
            verdict.state,
            verdict.reason,
            self._phase.phase is not Phase.GROUND,
            verdict.causes,
            *ice,
            *smallest,
            self._deice.requested,
            trigger.icing_conditions,
            trigger.reason,
            trigger.count,
            lift.air if lift and cruising else None,
            (own, *(self._methods.evidence() if cruising else self._paused)),
        )
