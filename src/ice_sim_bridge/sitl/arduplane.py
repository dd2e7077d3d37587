"""How to set up and start ArduPlane's SITL build."""

import math
import os
from collections.abc import Mapping

from pymavlink.mavutil import mode_mapping_apm

from ice_sim_bridge.sitl import earth
from ice_sim_bridge.sitl.autopilot import STEP_S, Invocation, Setup
from ice_sim_bridge.sitl.json_link import JsonLink
from ice_sim_bridge.sitl.parameters import SHIPPED, read_parameters
from ice_sim_bridge.sitl.rigging import Rigging
from ice_sim_bridge.sitl.sockets import LOOPBACK, free_port

_FULL_COMMAND_RAD = math.radians(45.0)
_FUNCTIONS = {"none": (4, 19, 70, 21), "elevon": (77, 78, 70, 21), "vtail": (4, 79, 70, 80)}


class ArduPlane:
    name = "arduplane"
    modes: Mapping[str, tuple[int, int]] = {name: (number, 0) for number, name in mode_mapping_apm.items()}
    mission_mode = "AUTO"
    home_first = True
    mixing_gain = 0.5
    log_pattern = "logs/*.BIN"

    def link(self, elevation_m: float) -> JsonLink:
        return JsonLink(elevation_m)

    def parameters(self, rigging: Rigging) -> dict[str, float]:
        parameters = read_parameters(SHIPPED / "arduplane.parm") | {
            "AIRSPEED_CRUISE": rigging.cruise_mps,
            "SCALING_SPEED": rigging.cruise_mps,
            "AIRSPEED_MIN": math.ceil(rigging.slowest_mps),
            "AIRSPEED_MAX": math.ceil(rigging.fastest_mps),
            "TRIM_THROTTLE": round(100.0 * rigging.trim_throttle),
            "THR_MIN": round(100.0 * rigging.least_throttle),
            "THR_MAX": round(100.0 * rigging.most_throttle),
            "WP_LOITER_RAD": round(0.3 * rigging.cruise_mps**2),
        }
        for axis, gains in (("RLL", rigging.roll), ("PTCH", rigging.pitch)):
            parameters[f"{axis}_RATE_FF"] = parameters[f"{axis}_RATE_I"] = _FULL_COMMAND_RAD * gains.feed_forward
            parameters[f"{axis}_RATE_P"] = _FULL_COMMAND_RAD * gains.proportional
        for channel, function in enumerate(_FUNCTIONS[rigging.mixing], 1):
            parameters[f"SERVO{channel}_FUNCTION"] = function
            parameters[f"SERVO{channel}_MIN"], parameters[f"SERVO{channel}_MAX"] = 1000, 2000
        if not rigging.has_rudder:
            parameters["SERVO4_FUNCTION"] = 0
        return parameters

    def prepare(self, setup: Setup) -> Invocation:
        lines = [f"{name} {value:.9g}\n" for name, value in setup.parameters.items()]
        (setup.folder / "defaults.parm").write_text("".join(lines), encoding="ascii")
        options = {
            "model": f"JSON:{LOOPBACK}",
            "sim-port-out": setup.physics_port,
            "rate": round(1.0 / STEP_S),
            "speedup": 100,  # only its wall-clock timeouts: the physics sets the pace
            "home": f"{earth.LATITUDE_DEG},{earth.LONGITUDE_DEG},{setup.elevation_m},0",
            "defaults": "defaults.parm",
            "rc-in-port": free_port(),
            "serial0": f"udpclient:{LOOPBACK}:{setup.ground_port}",
            "serial1": f"udpclient:{LOOPBACK}:{setup.companion_port}",
            # By default these listen on every interface.
            **{f"serial{number}": "none" for number in (2, 5, 6, 7, 8)},
        }
        arguments = [f"--{name}={value}" for name, value in options.items()]
        return Invocation([str(setup.binary), *arguments], {"PATH": os.defpath})

    def mode_of(self, custom_mode: int) -> tuple[int, int]:
        return custom_mode, 0
