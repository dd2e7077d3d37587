"""Time-stamped samples: SI units, body FRD, world NED."""

from enum import IntEnum
from typing import NamedTuple


class Signal(IntEnum):
    """What a sample measures. `COLUMNS` names its values, in order."""

    ACCEL = 0  # specific force: z is about -9.8 in level flight
    GYRO = 1
    ATTITUDE = 2
    VELOCITY = 3  # over ground
    ALTITUDE = 4  # above take-off, or any fixed datum: the monitor zeroes it on the ground
    AIRSPEED = 5  # indicated
    STATIC_PRESSURE = 6
    TEMPERATURE = 7  # outside air
    HUMIDITY = 8
    CONTROLS = 9  # as commanded, before mixing; NaN for a control that this sample does not carry
    RPM = 10
    BATTERY = 11  # NaN for a value that is not measured
    CONFIGURATION = 12  # see `Configuration`; NaN for a value that this sample does not carry


class VtolState(IntEnum):
    """MAVLink's MAV_VTOL_STATE."""

    UNDEFINED = 0
    TRANSITION_TO_FIXED_WING = 1
    TRANSITION_TO_HOVER = 2
    HOVER = 3
    FIXED_WING = 4


class Configuration(NamedTuple):
    """The shape that the aircraft is in, as commanded. Each value holds until a sample changes it."""

    flaps: float = 0.0  # 0 up, 1 fully down, negative for reflex
    brakes: float = 0.0  # air brakes, spoilers or crow: 0 stowed, 1 fully out
    gear: float = 0.0  # 0 up, 1 down
    lift_motors: float = 0.0  # mean throttle of the motors that only lift; above 0 in assisted flight
    tilt: float = 0.0  # of rotors or wing: 0 forward, 1 vertical
    vtol_state: float = 0.0  # a `VtolState`
    min_airspeed_mps: float = 0.0  # the autopilot's, indicated; 0 if it is not known

    @property
    def is_clean(self) -> bool:
        """Flaps and brakes are stowed, or within a few percent of it. Gear may be fixed, and does not count."""
        return max(abs(self.flaps), abs(self.brakes)) <= 0.03


COLUMNS: dict[Signal, tuple[str, ...]] = {
    Signal.ACCEL: ("accel_x_mps2", "accel_y_mps2", "accel_z_mps2"),
    Signal.GYRO: ("gyro_x_radps", "gyro_y_radps", "gyro_z_radps"),
    Signal.ATTITUDE: ("roll_rad", "pitch_rad", "yaw_rad"),
    Signal.VELOCITY: ("vel_north_mps", "vel_east_mps", "vel_down_mps"),
    Signal.ALTITUDE: ("altitude_m",),
    Signal.AIRSPEED: ("airspeed_mps",),
    Signal.STATIC_PRESSURE: ("static_pressure_pa",),
    Signal.TEMPERATURE: ("temperature_c",),
    Signal.HUMIDITY: ("humidity_pct",),
    Signal.CONTROLS: ("throttle", "elevator", "aileron", "rudder"),
    Signal.RPM: ("rpm",),
    Signal.BATTERY: ("battery_v", "battery_a"),
    Signal.CONFIGURATION: Configuration._fields,
}


class Sample(NamedTuple):
    """One reading of one signal."""

    time_s: float
    signal: Signal
    values: tuple[float, ...]


Vector = tuple[float, float, float]


class Frame(NamedTuple):
    """Every signal on one clock: the mean over the `dt_s` that ends at `time_s`.

    Values are finite. None means that the signal is absent or stale.
    """

    time_s: float
    dt_s: float
    accel_mps2: Vector | None
    gyro_radps: Vector | None
    attitude_rad: Vector | None
    velocity_ned_mps: Vector | None
    altitude_m: float | None
    airspeed_mps: float | None  # indicated
    density_kgm3: float  # sea-level standard where no pressure is measured
    temperature_c: float | None
    humidity_pct: float | None
    throttle: float | None
    elevator: float | None
    aileron: float | None
    rudder: float | None
    rpm: float | None
    battery_v: float | None
    configuration: Configuration = Configuration()
    sample_period_s: float = 0.0  # of the gyro or the controls, whichever is slower
