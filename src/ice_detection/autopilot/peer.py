"""The autopilot as something to talk to."""

from dataclasses import dataclass
from typing import Any

from ice_detection.autopilot.identity import Identity, Message


@dataclass(frozen=True)
class Peer:
    mav: Any  # pymavlink's sender
    identity: Identity

    @property
    def address(self) -> tuple[int, int]:
        return self.identity.system, self.identity.component

    def command(self, command: int, *parameters: float) -> None:
        self.mav.command_long_send(*self.address, command, 0, *parameters, *[0.0] * (7 - len(parameters)))

    def is_for_us(self, message: Message) -> bool:
        """Answers to a ground station can arrive here too. Old firmware leaves the addressee at zero."""
        system, component = getattr(message, "target_system", 0), getattr(message, "target_component", 0)
        return system in (0, self.mav.srcSystem) and component in (0, self.mav.srcComponent)
