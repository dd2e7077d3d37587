from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.trigger import Trigger


def test_a_doubt_hastens_the_requests_but_not_for_ever():
    trigger = Trigger(MonitorConfig())
    asked_s = [time_s for time_s in range(800) if trigger.update(True, True, 1.0, doubt=time_s >= 170)]
    assert asked_s == [0, 120, *range(170, 501, 30), 620, 740]


def test_a_doubt_alone_asks_for_nothing():
    trigger = Trigger(MonitorConfig())
    assert not any(trigger.update(True, False, 1.0, doubt=True) for _ in range(200))
