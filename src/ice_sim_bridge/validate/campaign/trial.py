"""One run of one case: fly once, and score each variant of the monitor on that flight."""

from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from ice_detection.aircraft.model import Aircraft
from ice_detection.learning.calibrate import calibrate
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.monitor import Monitor
from ice_detection.signals import Sample
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.validate.campaign.cases import Case
from ice_sim_bridge.validate.campaign.conditions import calibration_scenario, case_scenario
from ice_sim_bridge.validate.campaign.score import Score, Scorer
from ice_sim_bridge.validate.restarts import restart_error

METHODS = ("lift_ekf", "glrt", "uio_bank", "lpv_uio", "mmae")
WHOLE = "whole"  # the variant with no method switched off

_BATCH = 500  # samples: about two seconds


class Trial(NamedTuple):
    case: Case
    aircraft: Aircraft  # what flies
    seed: int
    config: MonitorConfig
    calibrated: Aircraft | None = None  # from `calibrated_aircraft`, if that is at hand

    @property
    def scenario(self) -> Scenario:
        """Fly it as `Simulation(trial.scenario, trial.aircraft)`."""
        return case_scenario(self.case, self.aircraft, self.seed)

    @property
    def calibration_scenario(self) -> Scenario:
        return calibration_scenario(self.aircraft, self.seed, self.case.is_untidy)


def calibrated_aircraft(aircraft: Aircraft, seed: int, is_untidy: bool = False) -> Aircraft:
    """What `ice-detect calibrate` makes of a separate clean flight, told nothing of the airframe."""
    return calibrate(flight_frames(Simulation(calibration_scenario(aircraft, seed, is_untidy), aircraft))).aircraft


def known_aircraft(trial: Trial) -> Aircraft | None:
    """The aircraft file that the monitor is given."""
    if trial.case.knowledge == "calibrated":
        return trial.calibrated or calibrated_aircraft(trial.aircraft, trial.seed, trial.case.is_untidy)
    return trial.aircraft if trial.case.knowledge == "file" else None


def run_trial(trial: Trial) -> dict[str, Score]:
    """The score of the whole monitor and, for an ablated case, of the monitor without each method."""
    scenario = trial.scenario
    configs = {WHOLE: trial.config}
    if trial.case.ablated:
        configs |= {method: replace(trial.config, **{f"{method}_rate_hz": 0.0}) for method in METHODS}
    known = known_aircraft(trial)
    runs = {name: _Run(Monitor(known, config), Scorer(trial.case, scenario)) for name, config in configs.items()}

    simulation = Simulation(scenario, trial.aircraft)
    samples = iter(simulation)
    while (active := [run for run in runs.values() if run.active]) and (batch := list(islice(samples, _BATCH))):
        for run in active:
            run.feed(batch)
    return {name: run.score(simulation) for name, run in runs.items()}


class _Run:
    def __init__(self, monitor: Monitor, scorer: Scorer) -> None:
        self._monitor, self._scorer = monitor, scorer
        self._error = ""

    @property
    def active(self) -> bool:
        return not (self._scorer.settled or self._error)

    def feed(self, samples: list[Sample]) -> None:
        try:
            for status in filter(None, map(self._monitor.update, samples)):
                if restart := restart_error(status):
                    self._error = restart
                    return
                self._scorer.update(status)
        except Exception as error:  # a finding of the campaign, which must not end it
            self._error = f"{samples[0].time_s:.0f} s, {error!r}"

    def score(self, simulation: Simulation) -> Score:
        score = self._scorer.score()
        if self._error and not self._scorer.settled:
            return replace(score, outcome="error", note=self._error)
        if simulation.crashed and not self._scorer.settled:
            return replace(score, note=f"crashed at {simulation.state.time_s:.0f} s; {score.note}".rstrip("; "))
        return score
