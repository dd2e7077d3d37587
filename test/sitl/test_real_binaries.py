"""Real autopilots, where ICE_ARDUPLANE and ICE_PX4 give the paths of their SITL builds."""

import os

import numpy as np
import pytest

from ice_detection.errors import InputError
from ice_detection.logs import open_log
from ice_detection.signals import Signal
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.sitl.flight import Flight

NO_CLIENTS = {"companion_port": None, "ground_port": None}


@pytest.fixture(params=["ICE_ARDUPLANE", "ICE_PX4"])
def binary(request):
    return os.environ.get(request.param) or pytest.skip(f"{request.param} does not name a SITL binary")


def test_flies_the_first_level_leg_and_logs_it(binary, tmp_path):
    with Flight(binary, Scenario(), output=tmp_path, **NO_CLIENTS) as flight:
        flight.take_off()
        flight.run(60.0)
        assert flight.state.altitude_m == pytest.approx(80.0, abs=8.0)
        assert flight.state.east_m == pytest.approx(0.0, abs=20.0)
        integer = "GF_ACTION" if flight.autopilot.name == "px4" else "FENCE_ACTION"
        flight.ground.set_parameter(integer, 3)
        assert flight.ground.parameter(integer) == 3
        flight.ground.set_mode("RTL")
        assert flight.run_until(lambda: flight.ground.mode == "RTL", 3.0)
    [log] = tmp_path.glob("flight.*")
    airspeeds = [sample.values[0] for sample in open_log(log) if sample.signal is Signal.AIRSPEED]
    assert np.mean(airspeeds[-100:]) == pytest.approx(18.0, abs=1.0)


def test_a_misspelt_parameter_is_reported(binary):
    flight = Flight(binary, Scenario(), parameters={"NO_SUCH_THING": 1}, **NO_CLIENTS)
    with pytest.raises(InputError, match="NO_SUCH_THING"), flight:
        pass
