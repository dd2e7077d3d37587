import pytest

from ice_detection.monitor.excitation import Excitation, ExcitationConfig, Outcome
from ice_detection.monitor.monitor import Monitor
from ice_sim_bridge.closed_loop import monitored_flight
from ice_sim_bridge.scenario import Route, Scenario, Weather
from ice_sim_bridge.simulation import Simulation


@pytest.mark.parametrize(
    ("temperature_c", "enabled", "flown"), [(-4, True, True), (-4, False, False), (15, True, False)]
)
def test_cold_wet_air_makes_the_pilot_climb_and_return_if_allowed(temperature_c, enabled, flown):
    weather = Weather(gust_mps=0.3, temperature_c=temperature_c, humidity_pct=98.0)
    simulation = Simulation(Scenario(duration_s=100.0, route=Route(altitude_m=80.0, leg_s=1e5), weather=weather))
    policy = Excitation(ExcitationConfig(enabled=enabled))
    heights = [simulation.state.altitude_m for _ in monitored_flight(simulation, Monitor(simulation.aircraft), policy)]
    assert max(heights) == pytest.approx(100.0 if flown else 80.0, abs=3.0)
    assert heights[-1] == pytest.approx(80.0, abs=3.0)
    assert (policy.last_result is not None and policy.last_result.outcome is Outcome.COMPLETED) == flown
