"""The checks of one aircraft in wing-borne flight: frames in, changes out."""

import math
from collections import deque

from ice_detection.learning.channels import Block
from ice_detection.learning.lateral.blocks import LateralBuilder
from ice_detection.learning.lateral.effects import GAIN_ERRORS, LateralEffect, gain_error
from ice_detection.learning.longitudinal.blocks import BlockBuilder
from ice_detection.learning.longitudinal.channels import AXIAL, LIFT, LONGITUDINAL, PITCH
from ice_detection.learning.longitudinal.effects import ELEVATOR_ERROR
from ice_detection.learning.prior import MODELS, Prior
from ice_detection.monitor import hypotheses
from ice_detection.monitor.change_test import Change, ChangeTest, Circumstances
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.envelope import STALL, Envelope
from ice_detection.monitor.naming import STALE_S, TieBreaker
from ice_detection.monitor.pitot import PitotCheck
from ice_detection.monitor.runaway import Runaway
from ice_detection.monitor.status import State
from ice_detection.signals import Frame

_ARMED_S = {True: 8.0, False: 20.0}  # with an aircraft file and without
_BEFORE_STALL_S = 4.0  # the equations fail before the stall shows
_IDLE = 0.1  # of the throttle
_THROTTLE = LONGITUDINAL.index["axial.throttle"]
_TRIM_LINE = LONGITUDINAL.indices("lift.elevator", "lift.n")
_CHANNELS = {AXIAL: "thrust and drag", LIFT: "lift", PITCH: "pitch"}


class Checks:
    def __init__(self, prior: Prior, informed: bool, voltage_v: float | None, config: MonitorConfig) -> None:
        """The prior is `informed` if it knows this aircraft. `voltage_v` is the battery's when it was learned."""
        self.prior, self.informed = prior, informed
        reference, frame_s, threshold = prior.reference_airspeed_mps, 1.0 / config.frame_rate_hz, config.alarm_threshold
        self.blocks, self._lateral_blocks = (
            BlockBuilder(reference, voltage_v, frame_s),
            LateralBuilder(reference, frame_s),
        )
        along = 1, self.blocks.dt_s, hypotheses.LONGITUDINAL, hypotheses.LONGITUDINAL_SETTING
        across = self._lateral_blocks.steps, self._lateral_blocks.dt_s, hypotheses.LATERAL, hypotheses.LATERAL_SETTING
        self.longitudinal = ChangeTest(MODELS[0], prior.beliefs[0], *along, threshold)
        self.lateral = ChangeTest(MODELS[1], prior.beliefs[1], *across, threshold)
        self.tests = self.longitudinal, self.lateral
        self.pitot = PitotCheck(self.longitudinal.baseline, reference)
        self.envelope, self.runaway = Envelope(reference, prior.min_airspeed_mps), Runaway()
        self.checked_s = 0.0  # of this flight
        self.unchecked_s = 0.0  # since the last check
        self.setting_s = math.inf  # checked since flaps, brakes or gear were put out
        self.missed: list[str] = []  # what could not be checked
        self._waiting: Block | None = None
        self._pitot_failed_s = 0.0
        self._throttles = deque([0.0], maxlen=round(STALE_S / self.blocks.dt_s))  # newest first

    @property
    def armed(self) -> bool:
        return self.checked_s > _ARMED_S[self.informed]

    @property
    def sees_drag(self) -> bool:
        return _CHANNELS[AXIAL] not in self.missed

    @property
    def disturbed(self) -> bool:
        """Something is wrong, or may be."""
        return (
            bool(self.pitot.fault) or self.runaway.fault or any(test.suspicious or test.standing for test in self.tests)
        )

    def changes(self) -> list[Change]:
        return [change for test in self.tests for change in (*test.changes(), test.suspect) if change]

    def next_prior(self) -> Prior:
        """What this flight says of the next."""
        return self.prior._replace(beliefs=tuple(test.baseline.tomorrow() for test in self.tests))

    def forget(self, last_s: float) -> None:
        for test in self.tests:
            test.forget(last_s)

    def step(self, frame: Frame, pitot_frozen: bool, ice_log_odds: float, break_tie: TieBreaker) -> ChangeTest | None:
        """Returns the test that the frame advanced, if any."""
        self.unchecked_s += frame.dt_s
        trusted, envelope, setting, pause = (
            not self.pitot.fault,
            self.envelope,
            self.envelope.setting,
            self.envelope.pause,
        )
        airspeed = self.pitot.airspeed_mps(frame, pitot_frozen)
        if trusted == bool(self.pitot.fault):
            self._change_airspeed_source()
        if airspeed is None:
            return None
        envelope.update(frame, max(airspeed, 1.0), self.pitot.implied_mps or 0.0)
        if envelope.setting != setting:
            self.setting_s = math.inf if envelope.stowed else 0.0
            for test in self.tests:
                test.reconfigure(envelope.stowed)
        if envelope.pause:
            if envelope.pause == STALL != pause:
                self.forget(_BEFORE_STALL_S)
            return None
        self._waiting = self._lateral_blocks.add(frame, airspeed) or self._waiting
        if block := self.blocks.add(frame, airspeed):
            self.longitudinal.baseline.drift_sigmas[ELEVATOR_ERROR] = gain_error(frame.sample_period_s) - gain_error(0)
            self._check_longitudinal(block, ice_log_odds, break_tie)
            self.missed = [name for channel, name in _CHANNELS.items() if not block.usable[channel]]
            self.missed += [] if self._lateral_blocks.is_usable(frame) else ["roll and yaw"]
            return self.longitudinal
        # The two tests take different frames, so that no step is long.
        waiting, self._waiting = self._waiting, None
        if waiting is None:
            return None
        along = self.longitudinal
        unseen = LateralEffect.RUDDER if self._lateral_blocks.rudder_is_mixed else None
        self.lateral.baseline.drift_sigmas[GAIN_ERRORS] = gain_error(frame.sample_period_s)
        armed = self.lateral.baseline.learned_s > _ARMED_S[self.informed]
        troubled = bool(along.suspicious or along.standing or self.pitot.fault)
        self.lateral.update(waiting, Circumstances(armed, troubled, unseen=unseen))
        return self.lateral

    def _throttled(self, last_s: float) -> float:
        then = min(round(last_s / self.blocks.dt_s), len(self._throttles) - 1)
        return self._throttles[0] / max(self._throttles[then], _IDLE) - 1.0

    def _check_longitudinal(self, block: Block, ice_log_odds: float, break_tie: TieBreaker) -> None:
        test, failed = self.longitudinal, bool(self.pitot.fault)
        if failed:
            block = block._replace(usable=(*block.usable[:-1], False))
        self._throttles.appendleft(block.terms.item(0, _THROTTLE))
        troubled = failed or bool(self.lateral.standing)
        test.update(block, Circumstances(self.armed, troubled, ice_log_odds, break_tie, self._throttled))
        self.pitot.size_errors()
        if block.usable[PITCH]:
            explained = failed or bool({State.THRUST_FAULT, State.AIRSPEED_FAULT} & set(test.standing))
            error = math.inf if explained else self.pitot.largest_error
            command, lift = block.terms[0, _TRIM_LINE].tolist()
            self.runaway.update(command, lift, self.blocks.dt_s, error)
        if self.runaway.fault:  # out of control, the aircraft shows every other change too
            for each in self.tests:
                each.onsets.forget(math.inf)
        if block.usable[AXIAL] or block.usable[PITCH]:
            self.checked_s += self.blocks.dt_s
            self.setting_s += self.blocks.dt_s
            self.unchecked_s = 0.0
        change = test.standing.get(State.AIRSPEED_FAULT)
        if change and not change.rivals:
            test.drop(State.AIRSPEED_FAULT, gone=True)  # the pitot's reading is no longer used
            if not failed:
                self.pitot.distrust(f"the pitot reads {'low' if change.size > 0.0 else 'high'}")
                self._change_airspeed_source()

    def _change_airspeed_source(self) -> None:
        self.forget(math.inf if self.pitot.fault else 0.0)
        if self.pitot.fault:
            self._pitot_failed_s = self.checked_s
        else:  # the noise of flying without the pitot has gone with the fault
            self.longitudinal.baseline.noise.forget(self.checked_s - self._pitot_failed_s)
        self.blocks.restart()
        self._lateral_blocks.restart()
        self._waiting = None
