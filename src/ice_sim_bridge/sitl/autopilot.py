"""What a flight needs to know about a kind of autopilot."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Protocol

from ice_sim_bridge.sitl.instruments import Readings
from ice_sim_bridge.sitl.rigging import Rigging

STEP_S = 0.004
SYSTEM = 1


class PhysicsLink(Protocol):
    port: int

    def send(self, readings: Readings) -> None: ...

    def receive(self) -> tuple[float, ...] | None: ...

    def close(self) -> None: ...


class Setup(NamedTuple):
    binary: Path
    folder: Path  # empty, and the autopilot's working directory
    parameters: Mapping[str, float]
    elevation_m: float
    physics_port: int
    ground_port: int
    companion_port: int


class Invocation(NamedTuple):
    arguments: list[str]
    environment: dict[str, str]
    litter: tuple[Path, ...] = ()  # what it leaves outside its folder


class Autopilot(Protocol):
    name: str
    modes: Mapping[str, tuple[int, int]]  # DO_SET_MODE's main mode and sub-mode
    mission_mode: str
    home_first: bool
    mixing_gain: float
    log_pattern: str

    def link(self, elevation_m: float) -> PhysicsLink: ...

    def parameters(self, rigging: Rigging) -> dict[str, float]: ...

    def prepare(self, setup: Setup) -> Invocation: ...

    def mode_of(self, custom_mode: int) -> tuple[int, int]: ...
