import math

from ice_detection.learning.prior import aircraft_prior
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.longitudinal.hypotheses import hypotheses
from ice_detection.monitor.status import State
from ice_detection.monitor.watch import Watch
from ice_sim_bridge.scenario import WingIce
from support.monitored import aircraft, fly


def test_a_quiet_track_is_retired_but_not_while_a_new_change_is_suspected():
    x8 = aircraft("skywalker_x8")
    known = hypotheses(x8)
    elevator = next(hypothesis for hypothesis in known if hypothesis.cause is State.ELEVATOR_FAULT)
    watch = Watch(aircraft_prior(x8), x8, known, MonitorConfig())
    test = watch.longitudinal.test
    (frames,) = flight_frames(fly(duration_s=100, ice=(WingIce(60, grow_s=30),)))
    frames = iter(frames)

    def fly_until(condition):
        assert any(watch.step(frame, False, {}) and condition() for frame in frames)

    def new_track():
        test.tracks.restore(elevator, grows=False, alarming=False)
        return test.tracks.tracks[-1]

    def outlasts_a_long_quiet(track):
        track.quiet_s, checked_s = math.inf, watch.checked_s
        fly_until(lambda: watch.checked_s > checked_s)
        return track in test.tracks.tracks

    def suspected():
        track.quiet_s = 0.0  # not yet due
        return test.suspect

    fly_until(lambda: watch.checked_s > 15.0 and not test.suspicious)
    assert not outlasts_a_long_quiet(new_track())
    track = new_track()
    fly_until(suspected)
    assert outlasts_a_long_quiet(track) and test.suspect
