"""What goes into the plant and what comes out."""

from typing import NamedTuple

from ice_detection.signals import Vector


class Commands(NamedTuple):
    """Before any mixing: throttle from 0 to 1, surfaces from −1 to 1 in the aircraft file's sense."""

    throttle: float = 0.0
    elevator: float = 0.0
    aileron: float = 0.0
    rudder: float = 0.0


class TrueState(NamedTuple):
    """The aircraft as it is, free of sensor errors. Body axes are FRD and world axes NED."""

    time_s: float
    accel_mps2: Vector  # specific force
    gyro_radps: Vector
    attitude_rad: Vector  # yaw from −π to π
    velocity_ned_mps: Vector
    north_m: float
    east_m: float
    altitude_m: float  # zero at rest on the ground
    true_airspeed_mps: float
    airspeed_mps: float  # indicated, by a healthy pitot
    pitot_mps: float  # indicated, by this pitot with its ice or blockage
    alpha_rad: float
    beta_rad: float
    wind_ned_mps: Vector  # gusts included
    pressure_pa: float
    temperature_c: float
    humidity_pct: float
    rpm: float
    battery_v: float
    battery_a: float
    on_ground: bool
