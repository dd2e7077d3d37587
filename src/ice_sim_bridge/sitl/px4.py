"""How to set up and start PX4's SITL build."""

import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from ice_detection.errors import InputError
from ice_sim_bridge.sitl.autopilot import SYSTEM, Invocation, Setup
from ice_sim_bridge.sitl.hil_link import HilLink
from ice_sim_bridge.sitl.parameters import SHIPPED, read_parameters
from ice_sim_bridge.sitl.rigging import Rigging
from ice_sim_bridge.sitl.sockets import LOOPBACK, free_port

_AIRFRAME = 1030  # the generic plane that expects a simulator on TCP
_FIRST_PORT = 4560  # instance N connects to this plus N
# The surfaces on outputs 1, 2 and 4: PX4's type, then roll, pitch and yaw torque.
_AILERON, _ELEVATOR, _RUDDER = (15, 1.0, 0.0, 0.0), (3, 0.0, 1.0, 0.0), (4, 0.0, 0.0, 1.0)
_SURFACES = {
    "none": (_AILERON, _ELEVATOR, _RUDDER),
    "elevon": ((5, -0.5, 0.5, 0.0), (6, 0.5, 0.5, 0.0), _RUDDER),
    "vtail": (_AILERON, (7, 0.0, 0.5, 0.5), (8, 0.0, 0.5, -0.5)),
}
_MOTOR_1, _SERVO_1 = 101, 201


class Px4:
    name = "px4"
    modes: Mapping[str, tuple[int, int]] = {
        "MANUAL": (1, 0),
        "ALTITUDE": (2, 0),
        "POSITION": (3, 0),
        "TAKEOFF": (4, 2),
        "HOLD": (4, 3),
        "MISSION": (4, 4),
        "RTL": (4, 5),
        "LAND": (4, 6),
        "ACRO": (5, 0),
        "OFFBOARD": (6, 0),
        "STABILIZED": (7, 0),
    }
    mission_mode = "MISSION"
    home_first = False
    mixing_gain = 1.0
    log_pattern = "log/*/*.ulg"

    def link(self, elevation_m: float) -> HilLink:
        return HilLink(elevation_m)

    def parameters(self, rigging: Rigging) -> dict[str, float]:
        parameters = read_parameters(SHIPPED / "px4.parm") | {
            "MAV_SYS_ID": SYSTEM,
            "FW_AIRSPD_TRIM": rigging.cruise_mps,
            "FW_AIRSPD_MIN": rigging.slowest_mps,
            "FW_AIRSPD_STALL": 0.8 * rigging.slowest_mps,
            "FW_AIRSPD_MAX": rigging.fastest_mps,
            "FW_THR_TRIM": rigging.trim_throttle,
            "FW_THR_MIN": max(rigging.least_throttle, 0.05),
            "FW_THR_MAX": rigging.most_throttle,
            "FW_PSP_OFF": rigging.trim_pitch_deg,
            "TRIM_PITCH": rigging.trim_elevator,
            "NAV_LOITER_RAD": 0.3 * rigging.cruise_mps**2,
        }
        for axis, gains in (("RR", rigging.roll), ("PR", rigging.pitch)):
            parameters[f"FW_{axis}_FF"] = parameters[f"FW_{axis}_I"] = gains.feed_forward
            parameters[f"FW_{axis}_P"] = gains.proportional
        surfaces = _SURFACES[rigging.mixing][: 3 if rigging.has_rudder else 2]
        parameters["CA_SV_CS_COUNT"] = len(surfaces)
        parameters |= {f"PWM_MAIN_FUNC{channel}": 0 for channel in range(1, 10)} | {"PWM_MAIN_FUNC3": _MOTOR_1}
        for index, (channel, surface) in enumerate(zip((1, 2, 4), surfaces, strict=False)):
            parameters[f"PWM_MAIN_FUNC{channel}"] = _SERVO_1 + index
            for field, value in zip(("TYPE", "TRQ_R", "TRQ_P", "TRQ_Y"), surface, strict=True):
                parameters[f"CA_SV_CS{index}_{field}"] = value
        return parameters

    def prepare(self, setup: Setup) -> Invocation:
        scripts = setup.binary.parents[1] / "etc"
        if not (scripts / "init.d-posix" / "rcS").is_file():
            raise InputError(f"{scripts} lacks PX4's start-up scripts; give bin/px4 inside its build directory")
        _link_scripts(scripts, setup.folder / "etc")
        # PX4's start-up script looks along PATH for these two, so ours replace its own.
        settings = [f"param set {name} {value:.9g}\n" for name, value in setup.parameters.items()]
        (setup.folder / "px4-rc.params").write_text("".join(settings), encoding="ascii")
        links = [
            f"mavlink start -x -f -r 4000000 -u {free_port()} -t {LOOPBACK} -o {port}{mode}\n"
            for mode, port in (("", setup.ground_port), (" -m onboard", setup.companion_port))
        ]
        (setup.folder / "px4-rc.mavlink").write_text("".join(links), encoding="ascii")
        instance = setup.physics_port - _FIRST_PORT
        return Invocation(
            [str(setup.binary), "-d", "-i", str(instance), "-w", str(setup.folder), str(scripts)],
            {"PATH": f"{setup.folder}{os.pathsep}{os.defpath}", "PX4_SYS_AUTOSTART": str(_AIRFRAME)},
            (Path(f"/tmp/px4_lock-{instance}"), Path(f"/tmp/px4-sock-{instance}")),
        )

    def mode_of(self, custom_mode: int) -> tuple[int, int]:
        return (custom_mode >> 16) & 0xFF, custom_mode >> 24


def _link_scripts(scripts: Path, etc: Path) -> None:
    """The build's own `etc`, and beside its entries our list of logged topics."""
    (etc / "logging").mkdir(parents=True)
    shutil.copyfile(SHIPPED / "px4_logger_topics.txt", etc / "logging" / "logger_topics.txt")
    for entry in scripts.iterdir():
        if entry.name != "logging":
            (etc / entry.name).symlink_to(entry)
