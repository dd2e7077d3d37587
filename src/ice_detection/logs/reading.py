"""What a format's reader is given besides the path."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass
class Reading:
    """One pass over a log: the user's choices go in, warnings and progress come out."""

    topics: Mapping[str, str] = field(default_factory=dict)  # a monitor input's name to the bag topic that feeds it
    system: int | None = None  # the vehicle to follow in a tlog that holds several
    warnings: list[str] = field(default_factory=list)
    done: float = 0.0  # share of the file read so far
    clues: list[str] = field(default_factory=list)  # what else the file holds, told when signals are missing

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)
