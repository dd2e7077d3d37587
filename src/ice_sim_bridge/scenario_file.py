"""The scenario file, and the shipped scenarios."""

import dataclasses
import os
from pathlib import Path

from ice_detection import schema
from ice_detection.aircraft.file import aircraft_path
from ice_detection.errors import InputError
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
    return _located(schema.load(path, Scenario, VERSION), path)


def scenario_to_fly(
    name_or_path: PathLike, aircraft: str | None = None, seed: int | None = None, duration_s: float | None = None
) -> Scenario:
    """With the command line's values in place of the file's. An aircraft that the file names must exist."""
    path = scenario_path(name_or_path)

    def check(scenario: Scenario) -> None:
        try:
            aircraft_path(_located(scenario, path).aircraft)
        except InputError as error:
            raise schema.FieldError("aircraft", str(error)) from None

    scenario = _located(schema.load(path, Scenario, VERSION, check=None if aircraft else check), path)
    return dataclasses.replace(
        scenario,
        aircraft=aircraft or scenario.aircraft,
        seed=scenario.seed if seed is None else seed,
        duration_s=scenario.duration_s if duration_s is None else duration_s,
    )


def _located(scenario: Scenario, path: Path) -> Scenario:
    beside = path.parent / scenario.aircraft
    return dataclasses.replace(scenario, aircraft=str(beside)) if os.path.isfile(beside) else scenario
