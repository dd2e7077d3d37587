"""What the suite asks of an adapter."""

from abc import ABC, abstractmethod
from typing import ClassVar

from ice_detection.monitor.methods.balance import outside_envelope
from ice_detection.monitor.methods.baseline import Baseline
from ice_detection.monitor.methods.inputs import Inputs
from ice_detection.monitor.status import Evidence

TAKING_BASELINE = "taking this flight's baseline"


class Method(ABC):
    name: ClassVar[str]
    needs: ClassVar[tuple[str, ...]]  # keys of INPUT_NAMES
    min_rate_hz: ClassVar[float]

    def __init__(self, dt_s: float) -> None:
        self.dt_s = dt_s

    @abstractmethod
    def step(self, x: Inputs, baseline: Baseline | None, learn: bool) -> Evidence:
        """One period. `suggests` is the method's own opinion; the suite vets it."""

    @abstractmethod
    def skip(self) -> None:
        """A period has passed without usable inputs."""

    def prepare(self) -> None:  # noqa: B027
        """Do a little work that need not be done within a step. Called once a period, on a light frame."""

    def idle(self, note: str) -> Evidence:
        self.skip()
        return Evidence(self.name, note=note)


class ModelMethod(Method):
    """A method that needs the aircraft model, and flight within its range."""

    def step(self, x: Inputs, baseline: Baseline | None, learn: bool) -> Evidence:
        if baseline is None:
            return self.idle("no aircraft model yet")
        if note := outside_envelope(baseline.aircraft, x):
            return self.idle(note)
        return self.run(x, baseline, learn) if baseline.started else self.idle(TAKING_BASELINE)

    @abstractmethod
    def run(self, x: Inputs, baseline: Baseline, learn: bool) -> Evidence: ...
