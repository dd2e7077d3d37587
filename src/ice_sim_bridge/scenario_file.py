"""The scenario file, and the shipped scenarios."""

import dataclasses
import os
from pathlib import Path

from ice_detection import schema
from ice_detection.textfile import PathLike, file_or_shipped, shipped_names
from ice_sim_bridge.scenario import Scenario

VERSION = 1

_SHIPPED = Path(__file__).parent / "data" / "scenarios"


def shipped_scenarios() -> list[str]:
    return shipped_names(_SHIPPED)


def scenario_path(name_or_path: PathLike) -> Path:
    """The file itself if there is one, else the shipped scenario of that name."""
    return file_or_shipped(name_or_path, _SHIPPED, "scenario", "give a YAML file")


def load_scenario(name_or_path: PathLike) -> Scenario:
    """An aircraft file named in the scenario is looked for beside it first."""
    path = scenario_path(name_or_path)
    scenario = schema.load(path, Scenario, VERSION)
    beside = path.parent / scenario.aircraft
    return dataclasses.replace(scenario, aircraft=str(beside)) if os.path.isfile(beside) else scenario
