"""Flaps and payloads: changes that are no fault, that no input reports, and that outweigh any ice."""

import math

from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.learning.longitudinal.blocks import Block
from ice_detection.learning.longitudinal.channels import LONGITUDINAL
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.monitor.change.hypothesis import Hypothesis
from ice_detection.monitor.longitudinal.jump import PitotJump
from ice_detection.monitor.longitudinal.profile import Profile

_TRAVEL_S = (3.0, 12.0)  # by the first they have mostly moved; a change that is older than the second is something else
_TAKE_OFF_S = 120.0  # how long they may stay out from the launch
_OUT_S = 180.0  # after this the baseline has learned the aircraft as it now is
_PAUSE_S = 6.0
_LOAD = LONGITUDINAL.index["axial.n"]
_GENTLE_LOAD = (0.0, 2.5)  # g. Flaps do not throw the aircraft about as a hard-over elevator does.
_LOOSENING = (0.02, 0.1)  # of their effect, in each block: on the approach, and while they travel


class Flaps:
    def __init__(self, baseline: Baseline, profile: Profile, jump: PitotJump) -> None:
        self._baseline, self._profile = baseline, profile
        self._jump = jump  # flaps move the forces first, and the airspeed only later
        self._change: Hypothesis | None = None  # the last one
        self._flown_s = self._paused_s = 0.0
        self._since_s = math.inf
        self._thrown_s = -math.inf

    @property
    def paused(self) -> bool:
        """While they travel, and on an approach with them out."""
        return self._paused_s > 0.0

    @property
    def out(self) -> bool:
        """A dropped payload counts too, as flaps are taken for one now and then."""
        return self._change is not None and self._since_s < _OUT_S and not _raises(self._change)

    def update(self, block: Block) -> None:
        dt_s = block.dt_s
        if not _GENTLE_LOAD[0] < block.terms.item(_LOAD) < _GENTLE_LOAD[1]:
            self._thrown_s = self._flown_s
        self._flown_s += dt_s
        self._since_s += dt_s
        self._paused_s = _PAUSE_S if self.out and self._profile.descending else self._paused_s - dt_s
        if self.paused and self._change:
            self._baseline.loosen(_LOOSENING[self._since_s < _PAUSE_S] * self._change.basis)
            self._baseline.noise.restart()

    def moved(self, change: Hypothesis) -> None:
        """The baseline has to follow them before anything is judged again."""
        self._change, self._since_s, self._paused_s = change, 0.0, _PAUSE_S

    def is_possible(self, change: Hypothesis, age_s: float) -> bool:
        nothing_out = _raises(change) and self._change is None and self._flown_s > _TAKE_OFF_S
        violent = self._profile.abrupt or self._flown_s - self._thrown_s < _TRAVEL_S[1]
        return age_s < _TRAVEL_S[1] and not (nothing_out or violent or self._jump.recent)

    def is_timely(self, age_s: float) -> bool:
        """A change of this age has stopped growing, or came with the start of an approach."""
        in_course = self._profile.levelled or (self._profile.approaching and age_s > _TRAVEL_S[0])
        return age_s < _TRAVEL_S[1] and in_course and not self._jump.recent


def _raises(change: Hypothesis) -> bool:
    return bool(change.basis[Effect.FLAP_LIFT, 0] < 0.0)
