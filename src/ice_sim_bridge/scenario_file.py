"""The scenario file, and the shipped scenarios."""

import dataclasses
import os
from pathlib import Path

from ice_detection import schema
from ice_detection.errors import InputError
from ice_detection.textfile import PathLike
from ice_sim_bridge.scenario import Scenario

VERSION = 1

_SHIPPED = Path(__file__).parent / "data" / "scenarios"


def shipped_scenarios() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.yaml"))


def scenario_path(name_or_path: PathLike) -> Path:
    """The file itself if there is one, else the shipped scenario of that name."""
    name = os.path.expanduser(name_or_path)
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    if name.lower() in shipped_scenarios():
        return _SHIPPED / f"{name.lower()}.yaml"
    raise InputError(
        f"{name}: no such scenario file; give a YAML file, or a shipped scenario ({', '.join(shipped_scenarios())})"
    )


def load_scenario(name_or_path: PathLike) -> Scenario:
    """An aircraft file named in the scenario is looked for beside it first."""
    path = scenario_path(name_or_path)
    scenario = schema.load(path, Scenario, VERSION)
    beside = path.parent / scenario.aircraft
    return dataclasses.replace(scenario, aircraft=str(beside)) if os.path.isfile(beside) else scenario
