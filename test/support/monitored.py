"""Simulated flights through the monitor, and what it said."""

import math
from dataclasses import fields
from functools import cache
from itertools import groupby

from ice_detection.aircraft.file import load_aircraft
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.simulation import Simulation

aircraft = cache(load_aircraft)


def fly(**scenario):
    scenario = Scenario(**scenario)
    return list(Simulation(scenario, aircraft(scenario.aircraft)))


def x8_monitor(**settings):
    return Monitor(aircraft("skywalker_x8"), MonitorConfig(**settings))


def run(monitor, samples):
    """Every status, each checked for numbers that are not finite."""
    statuses = [status for status in map(monitor.update, samples) if status]
    for status in statuses:
        assert all(map(math.isfinite, _numbers(status))), status
    return statuses


def _numbers(status):
    yield from (value for field in fields(status) if isinstance(value := getattr(status, field.name), float))
    if air := status.air:
        yield from (*air.wind_ned_mps, *air.wind_variance, *air.gust_ned_mps, *air[3:])
    for evidence in status.evidence:
        yield evidence.test_ratio or 0.0
        yield from evidence.values.values()


def states(statuses):
    """In order, without repeats."""
    return [state for state, _ in groupby(status.state for status in statuses)]


def alarms(statuses):
    return {status.state for status in statuses if status.state.is_alarm}


def during(statuses, start_s, end_s=math.inf):
    chosen = [status for status in statuses if start_s <= status.time_s < end_s]
    assert chosen, f"no status from {start_s} s to {end_s} s"
    return chosen


def first(statuses, state):
    found = next((status for status in statuses if status.state is state), None)
    assert found, f"no {state.value} in {states(statuses)}"
    return found


def assert_watched(statuses):
    """For the Aerosonde, which has so little drag that the monitor seldom claims `clean`."""
    assert not alarms(statuses) and not any(status.deice_request for status in statuses)
    assert statuses[-1].smallest_severity < 0.7 and "not checked" not in statuses[-1].reason


def assert_healthy(statuses):
    """No alarm and no ice at any time, and every check running at the end."""
    assert not alarms(statuses)
    assert not any(status.deice_request for status in statuses)
    assert max(status.severity or 0.0 for status in statuses) < 0.05
    last = statuses[-1]
    assert last.state is State.CLEAN and "not checked" not in last.reason and last.severity is not None
