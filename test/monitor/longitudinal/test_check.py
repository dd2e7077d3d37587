from ice_detection.monitor.status import State
from ice_detection.signals import Signal
from ice_sim_bridge.scenario import Route
from support.monitored import fly, run, states, x8_monitor
from support.mutations import mapped


def test_a_pitot_alarm_ends_for_good_once_the_pitot_has_recovered():
    def drifting(sample):
        return [sample.values[0] * (1.0 + 0.2 * (sample.time_s - 30.0) / 30.0)]

    flight = mapped(fly(duration_s=110, seed=3, route=Route(leg_s=15)), Signal.AIRSPEED, (30.0, 60.0), drifting)
    seen = states(run(x8_monitor(), flight))
    assert seen[seen.index(State.AIRSPEED_FAULT) :] == [State.AIRSPEED_FAULT, State.CLEAN]
