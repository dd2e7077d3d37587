"""One set of channels under test: finds a change, follows it, and lets go when the aircraft reads normal again."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ice_detection.learning.baseline import Baseline, Belief
from ice_detection.learning.channels import Block
from ice_detection.learning.model import Model
from ice_detection.learning.tuning import TUNING
from ice_detection.monitor.hypotheses import Hypothesis
from ice_detection.monitor.naming import LEAD, STALE_S, Naming, TieBreaker, weigh
from ice_detection.monitor.onsets import RAMP, STEP, Onsets
from ice_detection.monitor.scoring import Finding, Scorer
from ice_detection.monitor.status import State

USUAL_THRESHOLD = 12.0
_UNDECIDED_S = 90.0  # after this a change is followed as it is, named or not
_WALK = 0.04  # of its size, in a second: how a change that was found goes on changing
_SECOND_FAULT = 2.0  # the first takes the aircraft where the equations have not been tried


class Change(NamedTuple):
    hypothesis: Hypothesis
    rivals: tuple[State, ...]  # other causes that fit about as well; the change is named if there are none
    size: float
    sigma: float


class Circumstances(NamedTuple):
    """What the test is told from outside its own channels."""

    armed: bool = False  # until then it only learns
    troubled: bool = False  # something else is known or suspected to be wrong
    ice_log_odds: float = 0.0  # from the weather and the dither
    break_tie: TieBreaker = lambda causes, age_s, drag_mps2: None
    throttled: Callable[[float], float] = lambda last_s: 0.0  # the share by which the throttle has risen in that time
    unseen: int | None = None  # an effect that this aircraft cannot show


class ChangeTest:
    def __init__(
        self,
        model: Model,
        belief: Belief,
        rows: int,
        dt_s: float,
        hypotheses: Sequence[Hypothesis],
        setting: Mapping[int, float],
        threshold: float,
    ) -> None:
        # Each cause has states of its own, which are empty until it is found. Those of `clean` hold the setting.
        faults = [each for each in hypotheses if each.cause is not State.CLEAN]
        owned = [(each.cause, effect) for each in faults for effect in (each.effect, *each.others)]
        self._owned = list(dict.fromkeys([*owned, *((State.CLEAN, effect) for effect in setting)]))
        self._shares = np.zeros(len(self._owned))  # how large each state may be, for a change of unit size
        for each in faults:
            for effect, spread in {**each.others, each.effect: (1.0, 0.0)}.items():
                state = self._owned.index((each.cause, effect))
                self._shares[state] = max(self._shares[state], min(np.hypot(*spread), 1.0))
        self.baseline = Baseline(model, belief, rows, dt_s, [effect for _, effect in self._owned])
        self.baseline.is_fault[:] = [cause.is_alarm for cause, _ in self._owned]
        self.onsets = Onsets(self.baseline)
        self.hypotheses, self._setting = hypotheses, setting
        self._stricter = threshold / USUAL_THRESHOLD
        self._scorer = Scorer(hypotheses, len(model.effects))
        self.standing: dict[State, Change] = {}  # as each was found
        self.suspect: Change | None = None  # real and large enough, but not yet named
        self.findings: list[Finding] = []
        self.ratio = 0.0  # of the evidence to its threshold
        self.circumstances = Circumstances()  # of the last block
        self.misfit = False  # the aircraft was not as believed, from the start
        self._undecided_s = self._believed_s = self._best_log_odds = 0.0
        self.untried = True

    @property
    def suspicious(self) -> bool:
        return self.ratio > 0.5

    def changes(self) -> list[Change]:
        """Those that stand, at their present size."""
        return [
            Change(change.hypothesis, change.rivals, *self.estimate(cause, change.hypothesis.effect))
            for cause, change in self.standing.items()
        ]

    def estimate(self, cause: State, effect: int) -> tuple[float, float]:
        state = self.baseline.found.start + self._owned.index((cause, effect))
        return self.baseline.x.item(state), max(self.baseline.covariance.item(state, state), 0.0) ** 0.5

    def update(self, block: Block, circumstances: Circumstances) -> None:
        self.circumstances = circumstances
        innovation = self.baseline.update(block, self.ratio < 1.0)
        self._follow()
        if circumstances.armed:
            self.onsets.update(innovation)
            self.findings = [
                each for each in self._scorer.findings(self.onsets) if each.hypothesis.effect != circumstances.unseen
            ]
        self._absorb_stale_steps()
        self.ratio = max([self._ratio(found) for found in self.findings], default=0.0)
        believed = self.ratio > (0.5 if self.suspect else 1.0)
        self._undecided_s = self._undecided_s + self.baseline.dt_s if believed else 0.0
        self._believed_s *= believed
        self._best_log_odds *= believed
        self.suspect = self._decide() if believed else None

    def naming(self) -> Naming:
        """Of the present findings, of which there must be some."""
        told = self.circumstances
        return weigh(self.findings, told.break_tie, told.throttled, told.ice_log_odds > 0.0)

    def forget(self, last_s: float) -> None:
        """Drop what the last seconds seemed to show."""
        self.untried = self.untried and not 0.0 < self.onsets.ages_s.max() < last_s
        self.onsets.forget(last_s)
        self.baseline.noise.forget(min(last_s, STALE_S))

    def reconfigure(self, stowed: bool) -> None:
        """A new setting of flaps, brakes or gear is learned like a new day. With all of them stowed it is known."""
        states = self._states(State.CLEAN)
        self.baseline.clear(states, gone=True)
        self.onsets.absorbed[states] = 0.0
        if not stowed:
            self.baseline.covariance[states, states] = np.square(list(self._setting.values()))

    def stand(self, change: Change) -> None:
        self.standing[change.hypothesis.cause] = change
        self._expect_recoveries()

    def drop(self, cause: State, gone: bool) -> None:
        del self.standing[cause]
        states = self._states(cause)
        self.baseline.clear(states, gone)
        self.baseline.found_variance[np.subtract(states, self.baseline.found.start)] = 0.0
        self.onsets.forget(np.inf)
        self._expect_recoveries()

    def threshold(self, hypothesis: Hypothesis) -> float:
        return self._stricter * TUNING.thresholds.get(hypothesis.name, USUAL_THRESHOLD)

    def log_odds(self, found: Finding) -> float:
        """With what the weather and the dither add."""
        return found.log_odds + self.circumstances.ice_log_odds * (found.hypothesis.cause is State.ICING)

    def _ratio(self, found: Finding) -> float:
        second = (self.circumstances.troubled or self.standing) and found.hypothesis.cause not in self.standing
        return self.log_odds(found) / (self.threshold(found.hypothesis) * (_SECOND_FAULT if second else 1.0))

    def _absorb_stale_steps(self) -> None:
        """Such a step is believed within seconds or never. Left open, it would add to a later change."""
        best = max(self.findings, key=lambda found: found.log_odds, default=None)
        if best and best.hypothesis.prompt and best.age_s > STALE_S and 0.5 < self._ratio(best) < 1.0:
            ramps = [found.log_odds for found in self.findings if found.hypothesis.shape == RAMP]
            if best.log_odds > max(ramps, default=0.0) + LEAD and not self.suspect:
                self._adopt(best, harmless=True)

    def _decide(self) -> Change | None:
        """Adopts the change once one cause explains it. Returns it while several do."""
        fitting, chosen, causes, final = self.naming()
        best, overdue = fitting[0], self._undecided_s > _UNDECIDED_S
        last_log_odds, self._best_log_odds = self._best_log_odds, best.log_odds
        # What already stands is likelier to change than something new is to happen.
        if known := [found for found in fitting if found.hypothesis.cause in self.standing]:
            self._adopt(known[0])
            return None
        if self.untried and best.hypothesis.shape == STEP and best.oldest_log_odds > best.log_odds - LEAD:
            self._adopt(best, harmless=True)  # nothing in this flight says that it was ever otherwise
            self.misfit = True
            return None
        chosen = [found for found in chosen if self._ratio(found) > (0.5 if self.suspect else 1.0)]
        ratio = max([self._ratio(found) for found in chosen], default=0.0)
        self._believed_s = self._believed_s + self.baseline.dt_s * ratio * ratio if chosen else 0.0
        if not any(self._believed_s > found.hypothesis.persistence_s for found in chosen):
            if self.suspect and best.hypothesis.cause.is_alarm and not overdue:
                return self.suspect  # it is no less real because the causes have changed places
            # Flaps stop at the end of their travel, and from then on a ramp fits them ever worse.
            ended = best.matters and len(fitting) == 1 and best.log_odds < last_log_odds
            settled = not best.hypothesis.cause.is_alarm and (
                ended or self._undecided_s > best.hypothesis.persistence_s
            )
            if settled or (overdue and best.hypothesis.shape == STEP):
                self._adopt(best, harmless=True)
            return None
        # An unnamed change is followed as ice if it may be that, since the weather can still give it that name.
        ice = [found for found in fitting if found.matters and found.hypothesis.cause is State.ICING]
        found = (ice or chosen)[0] if len(causes) > 1 else chosen[0]
        rivals = tuple(cause for cause in causes if cause is not found.hypothesis.cause)
        change = Change(found.hypothesis, rivals, found.size, found.sigma)
        if rivals and not (overdue or final):
            return change
        self._adopt(found)
        self.stand(change)
        return None

    def _adopt(self, found: Finding, harmless: bool = False) -> None:
        """The baseline hands back what it had absorbed, and the test starts afresh."""
        baseline, hypothesis = self.baseline, found.hypothesis
        reached = self.onsets.sizes()[found.onset, hypothesis.shape] * found.basis
        directions = -self.onsets.absorbed[:, found.onset, hypothesis.shape] @ found.basis
        if harmless:
            own = baseline.coefficients
            directions[own] += baseline.model.signatures(baseline.x[own], baseline.usual) @ reached
        else:
            effects = [effect for cause, effect in self._owned if cause is hypothesis.cause]
            directions[self._states(hypothesis.cause)] += reached[effects]
        baseline.shift(directions, found.mean, found.covariance)
        baseline.noise.forget(found.age_s)
        self.onsets.forget(np.inf)
        self.untried = False
        self.findings, self.ratio, self._undecided_s, self._believed_s = [], 0.0, 0.0, 0.0

    def _follow(self) -> None:
        """An alarm stays on trial: it ends when its size is within the noise, or well under the least that matters."""
        for now, found in zip(self.changes(), list(self.standing.values()), strict=True):
            hypothesis = found.hypothesis
            if now.size * np.sign(found.size) < max(0.5 * hypothesis.least, found.sigma):
                self.drop(hypothesis.cause, gone=False)
                continue
            causes = {hypothesis.cause, *found.rivals}
            named = self.circumstances.break_tie(causes, 1.5 * _UNDECIDED_S, now.size) if found.rivals else None
            if named is hypothesis.cause:
                self.standing[named] = found._replace(rivals=())
            elif named:
                self._rename(now, named)
                continue
            states = np.subtract(self._states(hypothesis.cause), self.baseline.found.start)
            self.baseline.found_variance[states] = (_WALK * now.size * self._shares[states]) ** 2

    def _rename(self, change: Change, cause: State) -> None:
        """The same axial force passes to the states of another cause."""
        baseline, old = self.baseline, change.hypothesis
        new = next(each for each in self.hypotheses if each.cause is cause and each.shape == RAMP)
        by_effect = baseline.usual * baseline.model.equations.membership[0]
        force = by_effect @ baseline.model.signatures(baseline.x[baseline.coefficients], baseline.usual)
        ratio = force.item(old.effect) / force.item(new.effect)
        self.drop(old.cause, gone=True)
        if cause not in self.standing:
            state = baseline.found.start + self._owned.index((cause, new.effect))
            baseline.x[state], baseline.covariance[state, state] = ratio * change.size, (0.5 * ratio * change.size) ** 2
            self.stand(Change(new, (), ratio * change.size, ratio * change.sigma))

    def _expect_recoveries(self) -> None:
        recoveries = [
            change.hypothesis._replace(shape=shape, scale=scale, sign=-1 if change.size > 0.0 else 1)
            for change in self.standing.values()
            for shape, scale in ((STEP, 2.0 * abs(change.size)), (RAMP, 0.2 * abs(change.size)))
        ]
        self._scorer = Scorer([*self.hypotheses, *recoveries], len(self.baseline.model.effects))

    def _states(self, cause: State) -> list[int]:
        return [self.baseline.found.start + index for index, (owner, _) in enumerate(self._owned) if owner is cause]
