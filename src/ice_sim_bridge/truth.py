"""What really happened in a simulated flight. It is for scoring and plots, never for the monitor."""

from typing import NamedTuple

from ice_detection.monitor.status import State
from ice_sim_bridge.plant.state import TrueState
from ice_sim_bridge.scenario import Episode, Scenario

_FAULT_STATES = {
    "throttle": State.THRUST_FAULT,
    "elevator": State.ELEVATOR_FAULT,
    "aileron": State.AILERON_FAULT,
    "rudder": State.RUDDER_FAULT,
}


class Truth(NamedTuple):
    """One row of the truth file."""

    time_s: float
    severity: float
    causes: str  # the states that would be right, separated by spaces
    airborne: bool
    altitude_m: float
    airspeed_mps: float  # indicated, by a healthy pitot
    alpha_rad: float
    beta_rad: float
    wind_north_mps: float
    wind_east_mps: float
    wind_down_mps: float


def causes(scenario: Scenario) -> list[tuple[State, Episode]]:
    """Everything that goes wrong in the scenario, with the state that names it."""
    return [
        *((State.ICING, ice) for ice in scenario.ice),
        *((State.THRUST_FAULT, ice) for ice in scenario.propeller_ice),
        *((State.AIRSPEED_FAULT, fault) for fault in scenario.pitot),
        *((_FAULT_STATES[fault.control], fault) for fault in scenario.faults),
    ]


def truth_at(scenario: Scenario, state: TrueState) -> Truth:
    present = dict.fromkeys(cause.value for cause, episode in causes(scenario) if episode.fraction(state.time_s) > 0.0)
    return Truth(
        round(state.time_s, 6),
        scenario.severity(state.time_s),
        " ".join(present),
        not state.on_ground,
        state.altitude_m,
        state.airspeed_mps,
        state.alpha_rad,
        state.beta_rad,
        *state.wind_ned_mps,
    )
