"""Lets the excitation policy move the built-in pilot. It needs no ROS."""

from typing import TYPE_CHECKING

from ice_detection.monitor.excitation import Excitation, Vehicle
from ice_detection.monitor.status import Status
from ice_sim_bridge.pilot.guidance import Phase

if TYPE_CHECKING:
    from ice_sim_bridge.simulation import Simulation


def excite(simulation: "Simulation", policy: Excitation, status: Status | None) -> None:
    """Call a few times for each second flown."""
    state, guidance = simulation.state, simulation.guidance
    vehicle = Vehicle(
        time_s=state.time_s,
        altitude_m=state.altitude_m,
        target_altitude_m=guidance.leg.altitude_m + guidance.altitude_offset_m,
        climb_mps=-state.velocity_ned_mps[2],
        airspeed_mps=state.pitot_mps,
        min_airspeed_mps=simulation.aircraft.min_airspeed_mps,
        airborne=not state.on_ground,
        roll_rad=state.attitude_rad[0],
        forbidden="" if guidance.phase is Phase.ROUTE else guidance.phase.value,
        leg=guidance.leg.altitude_m,  # the offset outlasts a turn; only a new height is a new target
    )
    policy.update(vehicle, status)
    guidance.altitude_offset_m = policy.offset_m
