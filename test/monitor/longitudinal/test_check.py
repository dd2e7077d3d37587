import pytest

from ice_detection.learning.longitudinal.baseline import Baseline
from ice_detection.learning.longitudinal.channels import AIRSPEED
from ice_detection.learning.prior import aircraft_prior
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.longitudinal.pitot import PitotWatch
from ice_detection.monitor.status import State
from ice_detection.signals import Signal
from ice_sim_bridge.scenario import ActuatorFault, PitotFault, Route
from support.monitored import aircraft, alarms, first, fly, run, states, x8_monitor
from support.mutations import mapped


def test_a_pitot_alarm_ends_for_good_once_the_pitot_has_recovered():
    def drifting(sample):
        return [sample.values[0] * (1.0 + 0.2 * (sample.time_s - 30.0) / 30.0)]

    flight = mapped(fly(duration_s=110, seed=3, route=Route(leg_s=15)), Signal.AIRSPEED, (30.0, 60.0), drifting)
    seen = states(run(x8_monitor(), flight))
    assert seen[seen.index(State.AIRSPEED_FAULT) :] == [State.AIRSPEED_FAULT, State.CLEAN]


def test_a_pitot_that_suddenly_loses_an_eighth_is_not_taken_for_flaps():
    fault = PitotFault(30.0, end_s=60.0, loss=0.12)
    statuses = run(x8_monitor(), fly(duration_s=100, seed=3, route=Route(leg_s=15), pitot=(fault,)))
    assert 30.0 < first(statuses, State.AIRSPEED_FAULT).time_s < 45.0
    assert alarms(statuses) == {State.AIRSPEED_FAULT} and statuses[-1].state is State.CLEAN


@pytest.mark.parametrize(
    ("gust_mps", "reading_mps", "doubted"), [(0.5, 28.0, True), (2.0, 28.0, False), (9.0, 1.0, True)]
)
def test_rough_air_widens_what_the_pitot_may_read_but_never_to_nothing(gust_mps, reading_mps, doubted):
    x8 = aircraft("skywalker_x8")
    baseline = Baseline(aircraft_prior(x8), x8, 0.3)
    baseline.wind_known = True
    baseline.noise.wander_variance[:, AIRSPEED] = gust_mps**2, 0.0, 0.0
    frame = flight_frames(fly(duration_s=10))[0][-1]._replace(velocity_ned_mps=(18.0, 0.0, 0.0), density_kgm3=1.225)
    pitot = PitotWatch(baseline)
    pitot.airspeed_mps(frame._replace(airspeed_mps=reading_mps), frozen=False)
    assert pitot.doubtful is doubted


def test_a_hard_over_elevator_is_not_taken_for_flaps():
    fault = ActuatorFault(50.0, control="elevator", stuck=True, stuck_at=-0.7)
    statuses = run(x8_monitor(), fly(duration_s=56, seed=3, route=Route(altitude_m=600), faults=(fault,)))
    assert 50.0 < first(statuses, State.ELEVATOR_FAULT).time_s < 54.0


def test_a_pitot_that_drifts_for_minutes_is_followed_to_its_alarm():
    statuses = run(x8_monitor(), fly(duration_s=330, seed=1, pitot=(PitotFault(80.0, grow_s=600.0, loss=0.2),)))
    assert alarms(statuses) == {State.AIRSPEED_FAULT} and first(statuses, State.AIRSPEED_FAULT).time_s > 200.0
