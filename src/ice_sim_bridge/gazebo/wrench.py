"""What ice adds to a clean aircraft's forces and moments: the JSBSim plant's laws, iced minus clean."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import NamedTuple

from ice_detection.aircraft.model import Aircraft
from ice_detection.signals import Vector
from ice_sim_bridge.gazebo.host import Host

_GROUPS = ("lift", "drag", "pitch", "side", "roll", "yaw")
_STALL_SHARPNESS = 50.0
_SLOWEST_MPS = 1.0  # below this the angles of the airflow mean nothing


class Motion(NamedTuple):
    """Through the air, in body axes (FRD)."""

    velocity_mps: Vector
    rates_radps: Vector
    density_kgm3: float
    elevator_rad: float = 0.0
    aileron_rad: float = 0.0
    rudder_rad: float = 0.0


class IceWrench:
    def __init__(self, airframe: Host | Aircraft) -> None:
        self._airframe = airframe
        self._clean = {
            f"{group}.{name}": value for group in _GROUPS for name, value in asdict(getattr(airframe, group)).items()
        } | {"lift.bend": 1.0}
        self._iced = self._clean

    def set_ice(self, factors: Mapping[str, float]) -> None:
        """The factor on each derivative that the ice touches."""
        self._iced = {name: value * factors.get(name, 1.0) for name, value in self._clean.items()}

    def __call__(self, motion: Motion) -> tuple[Vector, Vector]:
        """Force in N and moment in N m, FRD."""
        speed = math.hypot(*motion.velocity_mps)
        if speed < _SLOWEST_MPS:
            return (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        airframe = self._airframe
        scale = 0.5 * motion.density_kgm3 * speed * speed * airframe.wing_area_m2
        iced, clean = (self._coefficients(derivatives, motion, speed) for derivatives in (self._iced, self._clean))
        x, y, z, roll, pitch, yaw = (scale * (one - other) for one, other in zip(iced, clean, strict=True))
        return (x, y, z), (roll * airframe.span_m, pitch * airframe.chord_m, yaw * airframe.span_m)

    def _coefficients(self, c: Mapping[str, float], motion: Motion, speed: float) -> tuple[float, ...]:
        (u, v, w), (p, q, r), _, elevator, aileron, rudder = motion
        alpha, beta = math.atan2(w, u), math.atan2(v, math.hypot(u, w))
        half_span_s = 0.5 * self._airframe.span_m / speed
        p, q, r = p * half_span_s, 0.5 * q * self._airframe.chord_m / speed, r * half_span_s
        sin, cos = math.sin(alpha), math.cos(alpha)
        attached = 1.0 / (1.0 + math.exp(_STALL_SHARPNESS * (abs(alpha) - c["lift.stall_alpha_rad"])))
        stalled = 1.0 - attached

        bent = alpha * (1.0 + (1.0 - c["lift.bend"]) * abs(alpha))
        lift = attached * (c["lift.zero"] + c["lift.alpha"] * bent) + stalled * 2.0 * sin * abs(sin) * cos
        lift += c["lift.q"] * q + c["lift.elevator"] * elevator
        drag = attached * alpha * (c["drag.alpha"] + c["drag.alpha2"] * alpha) + stalled * 2.0 * sin * sin
        drag += c["drag.zero"] + c["drag.beta2"] * beta * beta + c["drag.elevator2"] * elevator * elevator
        pitch = c["pitch.zero"] + c["pitch.alpha"] * (attached * alpha + stalled * sin)
        pitch += c["pitch.q"] * q + c["pitch.elevator"] * elevator
        lateral = {"zero": 1.0, "beta": beta, "p": p, "r": r, "aileron": aileron, "rudder": rudder}
        side, roll, yaw = (
            sum(c[f"{group}.{name}"] * value for name, value in lateral.items()) for group in ("side", "roll", "yaw")
        )
        return lift * sin - drag * cos, side, -lift * cos - drag * sin, roll, pitch, yaw
