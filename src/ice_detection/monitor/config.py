"""The monitor's settings. ROS parameters, `--set` and the reference page are generated from them."""

from dataclasses import dataclass

from ice_detection.fields import check_ranges, setting

_FASTEST_HZ = 50.0


@dataclass(frozen=True)
class MonitorConfig:
    frame_rate_hz: float = setting(10.0, "Rate of the common clock; no method runs faster.", "Hz", 5.0, _FASTEST_HZ)
    status_rate_hz: float = setting(5.0, "Rate of the verdict.", "Hz", 1.0, _FASTEST_HZ)
    latency_s: float = setting(0.25, "How long a frame waits for late samples.", "s", 0.0, 1.5)
    min_height_m: float = setting(15.0, "Checks pause this close to the take-off height.", "m", 0.0, 200.0)
    alarm_threshold: float = setting(
        12.0, "Log odds at which a change is real. Higher is slower and quieter.", "", 8.0, 100.0
    )

    lift_ekf_rate_hz: float = setting(5.0, "Rate of the lift and wind EKF; 0 switches it off.", "Hz", 0.0, _FASTEST_HZ)
    glrt_rate_hz: float = setting(2.0, "Rate of the force GLRT; 0 switches it off.", "Hz", 0.0, _FASTEST_HZ)
    uio_bank_rate_hz: float = setting(2.0, "Rate of the bank of UIOs; 0 switches it off.", "Hz", 0.0, _FASTEST_HZ)
    lpv_uio_rate_hz: float = setting(2.0, "Rate of the LPV UIO; 0 switches it off.", "Hz", 0.0, _FASTEST_HZ)
    mmae_rate_hz: float = setting(
        1.0, "Rate of the multiple-model estimator; 0 switches it off.", "Hz", 0.0, _FASTEST_HZ
    )

    icing_temperature_c: float = setting(2.0, "Icing is suspected at or below this.", "°C", -40.0, 15.0)
    icing_humidity_pct: float = setting(85.0, "Icing is suspected at or above this.", "%", 0.0, 100.0)
    excitation_period_s: float = setting(120.0, "Time between requests for a manoeuvre.", "s", 30.0, 3600.0)

    def __post_init__(self) -> None:
        check_ranges(self)
