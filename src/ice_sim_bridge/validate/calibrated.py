"""Flights whose monitor has an aircraft file from a calibration flight on another day."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from tqdm import tqdm

from ice_detection.aircraft.model import Aircraft
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.validate.campaign.cases import Case
from ice_sim_bridge.validate.campaign.conditions import case_scenario, installation
from ice_sim_bridge.validate.campaign.trial import calibrated_aircraft
from ice_sim_bridge.validate.workers import Workers

Result = TypeVar("Result")


class Flight(NamedTuple):
    case: Case
    aircraft: Aircraft
    seed: int
    manoeuvre: str = "dither"
    known: Aircraft | None = None  # the monitor's aircraft file

    @property
    def scenario(self) -> Scenario:
        return case_scenario(self.case, self.aircraft, self.seed)


def with_calibration(flights: Sequence[Flight], workers: Workers) -> list[Flight]:
    def key(flight: Flight) -> tuple[int, int]:
        return id(flight.aircraft), installation(flight.seed)

    needed = list({key(flight): flight for flight in flights}.values())
    files = {key(flight): known for flight, known in fly_all(_calibrate, needed, workers)}
    return [flight._replace(known=files[key(flight)]) for flight in flights]


def fly_all(
    work: Callable[[Flight], Result], flights: Sequence[Flight], workers: Workers
) -> list[tuple[Flight, Result]]:
    return list(tqdm(workers.map(work, flights), total=len(flights), unit="run", leave=False, disable=None))


def _calibrate(flight: Flight) -> Aircraft:
    return calibrated_aircraft(flight.aircraft, flight.seed)
