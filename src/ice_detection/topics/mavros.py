"""mavros's topics, and the samples that their messages hold.

Its temperatures are board heat and it has no humidity, so neither is read.
"""

from collections.abc import Callable, Sequence
from typing import Any

from ice_detection.aircraft.atmosphere import indicated_airspeed_mps
from ice_detection.signals import Sample, Signal
from ice_detection.topics import inputs
from ice_detection.topics.conventions import stamp_s
from ice_detection.topics.inputs import Topic, single

_PLAUSIBLE_STATIC_PA = (2e4, 1.2e5)
_PITOT_WAIT_S = 5.0


class MavrosDecoder:
    """Decodes one vehicle's messages, in their order of arrival. Topic names are relative to mavros's namespace.

    `unmix` turns the PWM of channels 1, 2, ... into throttle, elevator, aileron and rudder.
    """

    def __init__(self, unmix: Callable[[Sequence[int]], tuple[float, ...]]) -> None:
        self._unmix = unmix
        self._pressure_scale: float | None = None
        self._has_pitot = self._uses_hud = False
        self._first_hud_s: float | None = None
        self.warnings: list[str] = []  # grows as doubtful data is met; each is said once
        self.topics = (
            Topic("imu/data_raw", "sensor_msgs/msg/Imu", inputs.decode_inertial),
            Topic("imu/data", "sensor_msgs/msg/Imu", inputs.decode_attitude),  # its acceleration is a cached copy
            # The other velocities lack the vertical part, or changed its sign between releases.
            Topic("local_position/velocity_local", "geometry_msgs/msg/TwistStamped", inputs.decode_velocity),
            Topic("local_position/pose", "geometry_msgs/msg/PoseStamped", self._altitude),
            Topic("imu/static_pressure", "sensor_msgs/msg/FluidPressure", self._static_pressure),
            Topic("imu/diff_pressure", "sensor_msgs/msg/FluidPressure", self._pitot),
            Topic("vfr_hud", "mavros_msgs/msg/VfrHud", self._hud),
            Topic("rc/out", "mavros_msgs/msg/RCOut", self._servos),
            Topic("battery", "sensor_msgs/msg/BatteryState", inputs.decode_battery),
        )

    def _altitude(self, message: Any) -> list[Sample]:
        return single(message, Signal.ALTITUDE, message.pose.position.z)

    def _static_pressure(self, message: Any) -> list[Sample]:
        # Some pairs of mavros and autopilot apply the factor from hPa twice, and some never. It is one factor
        # for both pressures, and only the static one can reveal it.
        low, high = _PLAUSIBLE_STATIC_PA
        for scale in (1.0, 0.01, 100.0):
            if low < scale * message.fluid_pressure < high:
                self._pressure_scale = scale
                return single(message, Signal.STATIC_PRESSURE, scale * message.fluid_pressure)
        return []

    def _pitot(self, message: Any) -> list[Sample]:
        # An autopilot without a pitot sends exactly zero. One with its tubes swapped sends the negative.
        if self._pressure_scale is None or not (self._has_pitot or abs(message.fluid_pressure) > 0.0):
            return []
        self._has_pitot = True
        pressure_pa = abs(self._pressure_scale * message.fluid_pressure)
        return single(message, Signal.AIRSPEED, indicated_airspeed_mps(pressure_pa))

    def _hud(self, message: Any) -> list[Sample]:
        # Never in place of a pitot that has fallen silent: the autopilot's estimate would hide the failure.
        if self._has_pitot:
            return []
        time_s = stamp_s(message.header.stamp)
        self._first_hud_s = time_s if self._first_hud_s is None else min(self._first_hud_s, time_s)
        if time_s - self._first_hud_s < _PITOT_WAIT_S:
            return []
        if not self._uses_hud:
            self._uses_hud = True
            self.warnings.append(
                "mavros gives no pitot pressure, so airspeed comes from vfr_hud, which is stamped on arrival and may "
                "be the autopilot's estimate; stream SCALED_PRESSURE (ArduPilot) or HIGHRES_IMU (PX4)"
            )
        return single(message, Signal.AIRSPEED, float(message.airspeed))

    def _servos(self, message: Any) -> list[Sample]:
        return single(message, Signal.CONTROLS, *self._unmix([int(pwm) for pwm in message.channels]))
