"""The Gazebo model that is to carry ice. The field names are the keys of its host file."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from ice_detection import schema
from ice_detection.aircraft.model import Drag, Lateral, Lift, Pitch
from ice_detection.fields import setting

SHIPPED = Path(__file__).parents[1] / "data" / "gazebo"


@dataclass(frozen=True, kw_only=True)
class Host:
    """Derivatives are those of an aircraft file, about the link's centre of mass. They only size the ice's effect."""

    link: str
    forward: tuple[float, ...]  # the body's x and z axes (FRD) in the link's frame
    down: tuple[float, ...]
    wing_area_m2: float = setting(unit="m²", low=0.01, high=100.0)
    span_m: float = setting(unit="m", low=0.1, high=50.0)
    chord_m: float = setting(unit="m", low=0.01, high=10.0)
    density_kgm3: float = setting(doc="as in the model's lift and drag systems", unit="kg/m³", low=0.1, high=2.0)
    lift: Lift
    drag: Drag
    pitch: Pitch
    side: Lateral
    roll: Lateral
    yaw: Lateral
    # A control's deflection is the weighted sum of these joints' angles.
    joints: dict[Literal["elevator", "aileron", "rudder"], dict[str, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, axis in (("forward", self.forward), ("down", self.down)):
            if len(axis) != 3 or abs(math.hypot(*axis) - 1.0) > 0.01:
                raise schema.FieldError(name, "is no direction; give three numbers whose squares add up to 1")
        if abs(sum(a * b for a, b in zip(self.forward, self.down, strict=True))) > 0.01:
            raise schema.FieldError("down", "is not at right angles to forward; correct one of them")


def load_host(name_or_path: str) -> Host:
    shipped = SHIPPED / f"{name_or_path}.yaml"
    return schema.load(shipped if shipped.is_file() else name_or_path, Host)
