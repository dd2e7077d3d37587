"""The rules between odds and an alarm, on odds that are given."""

import numpy as np
import pytest

from ice_detection.learning.prior import aircraft_prior
from ice_detection.monitor.change.scoring import Finding
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.longitudinal.hypotheses import hypotheses
from ice_detection.monitor.watch import Watch
from support.monitored import aircraft

X8 = aircraft("skywalker_x8")
KNOWN = hypotheses(X8)
BY_NAME = {hypothesis.name: hypothesis for hypothesis in KNOWN}
ICE, MOTOR, ELEVATOR, DRIFT = "the reference ice", "loss of motor power", "weak elevator", "pitot drifts"


@pytest.fixture
def test():
    return Watch(aircraft_prior(X8), X8, KNOWN, MonitorConfig()).longitudinal.test


def hold(test, duration_s, *findings):
    """Each finding is a name, its log odds and its size, the best first. Returns the last suspect."""
    test.onsets._absorbed = np.zeros((len(test.baseline.x), test.onsets.correlation.size))
    test.onsets.age_s[-1], suspect = 30.0, None
    for _ in range(round(duration_s / test.baseline.dt_s)):
        if test._decide(
            [Finding(BY_NAME[name], odds, test.onsets.count - 1, size) for name, odds, size in findings], {}
        ):
            break
        suspect = test.suspect
    return suspect


def test_a_passing_lead_names_nothing(test):
    assert not hold(test, 3.0, (ICE, 21.0, 0.1), (MOTOR, 20.0, 0.4)).named
    assert not hold(test, 0.3, (MOTOR, 26.0, 0.4), (ICE, 20.0, 0.1)).named
    assert hold(test, 0.9, (MOTOR, 26.0, 0.4), (ICE, 20.0, 0.1)).named


def test_a_slight_fault_needs_a_wider_lead_over_ice(test):
    assert not hold(test, 2.0, (MOTOR, 26.0, 0.15), (ICE, 20.0, 0.05)).named
    assert hold(test, 0.9, (MOTOR, 30.0, 0.15), (ICE, 20.0, 0.05)).named


def test_no_alarm_while_a_harmless_drift_explains_as_much(test):
    assert not hold(test, 3.0, (ICE, 20.0, 0.1), (DRIFT, 19.0, 0.01)).matters
    assert hold(test, 3.0, (ICE, 26.0, 0.1), (DRIFT, 19.0, 0.01)).matters


def test_a_slight_fault_that_is_short_of_the_evidence_is_not_followed_however_long_it_waits(test):
    assert not hold(test, 100.0, (ELEVATOR, test.threshold + 1.0, 0.065)).matters and not test.tracks.tracks
    hold(test, 3.0, (ELEVATOR, test.threshold + 8.0, 0.065))
    assert [track.hypothesis.name for track in test.tracks.tracks] == [ELEVATOR]
