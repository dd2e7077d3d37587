"""Flaps that no input reports fit almost any change. They must neither raise an alarm nor swallow one."""

import pytest

from ice_detection.monitor.hypotheses import LONGITUDINAL
from ice_detection.monitor.naming import weigh
from ice_detection.monitor.scoring import Finding
from ice_detection.monitor.status import State


def alarm(throttled, **found):
    """Each finding is given as its log odds, size and age."""
    findings = []
    for each in LONGITUDINAL:
        log_odds, size, age_s = found.get(KEYS.get(each.name), (0.0, 0.0, 1.0))
        findings.append(Finding(each, log_odds, 0.0, 0, age_s, size, 0.01, None, None, None))
    naming = weigh(findings, lambda *_: State.ICING, lambda _: throttled, ice_likely=True)
    return {each.hypothesis.cause for each in naming.chosen}


KEYS = {
    "sudden change of configuration": "flaps",
    "ice that adds drag": "ice",
    "stopped motor": "motor",
    "sudden loss of thrust": "motor",
    "sudden pitot error": "pitot",
}


def test_a_falling_throttle_does_not_make_flaps_of_ice():
    assert alarm(-0.2, ice=(14.0, 0.3, 50.0), flaps=(12.0, 0.06, 10.0)) == {State.ICING}


def test_a_pitot_error_too_small_to_matter_does_not_hand_flaps_to_the_motor():
    assert not alarm(-0.1, flaps=(95.0, 0.4, 4.0), motor=(91.0, 0.2, 4.0), pitot=(90.0, 0.07, 4.0))


def test_a_large_pitot_error_goes_before_flaps_that_fit_a_little_better():
    assert alarm(0.0, flaps=(100.0, 0.4, 4.0), pitot=(90.0, 0.3, 4.0)) == {State.AIRSPEED_FAULT}


@pytest.mark.parametrize(
    ("lift", "throttled", "causes"),
    [
        (0.1, 0.0, {State.THRUST_FAULT}),
        (-0.4, 0.0, {State.THRUST_FAULT}),
        (0.4, 0.2, {State.THRUST_FAULT}),
        (0.4, 0.0, set()),
    ],
)
def test_sudden_drag_is_flaps_only_with_more_lift_and_no_more_throttle(lift, throttled, causes):
    assert alarm(throttled, flaps=(30.0, lift, 1.2), motor=(20.0, 0.8, 1.2)) == causes
