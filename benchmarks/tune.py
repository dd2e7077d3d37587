"""Fits the monitor's priors and thresholds to healthy flights: `python benchmarks/tune.py FOLDER... --write`.

The corpus is the healthy part of every flight in the folders, with an aircraft file and without, and half-hour sorties
of the untidy simulator. The coefficients' spreads take one step of expectation and maximisation over the airframes,
from the present table. The noise prior is the ninth decile of the calibrations. Each threshold lies a margin above the
highest that would have given an alarm, less the few simulated sorties that the false-alarm budget allows.
"""

import argparse
import math
import os
import sys
from dataclasses import replace
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from ice_detection import schema
from ice_detection.errors import InputError
from ice_detection.learning import tuning
from ice_detection.learning.calibrate import calibrate
from ice_detection.learning.prior import MODELS
from ice_detection.monitor.config import MonitorConfig
from ice_detection.monitor.diagnosis import Diagnosis
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.hypotheses import LATERAL, LONGITUDINAL, STOPPED_MOTOR
from ice_detection.monitor.trigger import Trigger
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.validate.campaign.cases import select
from ice_sim_bridge.validate.campaign.runner import plan
from ice_sim_bridge.validate.campaign.trial import Trial
from ice_sim_bridge.validate.flights.folder import Part, folds, frames_of_part, read_folder
from ice_sim_bridge.validate.workers import open_workers

CONFIG = MonitorConfig()
FAULTS = {each.name: each for each in (*LONGITUDINAL, *LATERAL) if each.cause.is_alarm}
# A short corpus says little of the tail, so no threshold is lower. Healthy flights seldom resemble a stopped motor, and
# the lateral thresholds must be passed for longer.
LEAST = {name: 9.0 if each in LATERAL or each == STOPPED_MOTOR else 12.0 for name, each in FAULTS.items()}
LEAST["gradual loss of thrust"] = 24.0  # it is the wrong name for ice, and the one that an error of gain resembles
MARGIN = 1.3
UNSEEN = 2.0  # the next airframe may differ from these by this many times their variance
OF_THE_WEATHER = ("airspeed.", "axial.north", "axial.east")  # these average out over an airframe's flights
TRIED = np.arange(4.0, 100.0, 0.1)  # thresholds
HEADER = "# From benchmarks/tune.py and {hours:.0f} h of healthy flight: see docs/validation.md.\n"


def frames_of(source, calibration=False):
    if isinstance(source, Trial):
        scenario = source.calibration_scenario if calibration else source.scenario
        return flight_frames(Simulation(scenario, source.aircraft))
    return frames_of_part(source)


def calibrated(sources):
    try:
        return calibrate([flight for source in sources for flight in frames_of(source, calibration=True)]).aircraft
    except InputError:
        return None


def peaks(job):
    """The hours that were checked, and for each hypothesis the highest threshold at which it would have alarmed."""
    source, files, table = job
    for model in MODELS:
        model.equations.tune(table)
    tuning.TUNING.thresholds.update(dict.fromkeys(FAULTS, math.inf))
    hours, highest = 0.0, dict.fromkeys(FAULTS, (0.0, 0.0))
    for flight in frames_of(source):
        for aircraft in files:
            diagnosis, trigger = Diagnosis(aircraft, CONFIG), Trigger(CONFIG)
            believed_s = {}
            for frame in flight:
                trigger.sense(frame)
                diagnosis.icing_conditions = trigger.icing_conditions
                if (test := diagnosis.step(frame, False)) is None:
                    continue
                chosen = test.naming().chosen if test.findings else ()
                ratios = {found.hypothesis.name: test.log_odds(found) / TRIED for found in chosen}
                for name in (each.name for each in test.hypotheses):
                    if (ratio := ratios.get(name)) is None:
                        believed_s[name] = 0.0
                        continue
                    believed_s[name] = (ratio > 1.0) * (believed_s.get(name, 0.0) + test.baseline.dt_s * ratio**2)
                    passed = TRIED[believed_s[name] > FAULTS[name].persistence_s].max(initial=0.0)
                    highest[name] = max(highest[name], (float(passed), -frame.time_s))
            hours += len(flight) / CONFIG.frame_rate_hz / 3600.0
    return hours, highest


def coefficient_priors(airframes):
    """The deviations, from each airframe's fits. The means are physics, and stay."""
    moments = {}
    for fits in airframes:
        for channel, first in fits[0].items():
            means = np.array([each[channel].mean for each in fits])
            variances = np.array([np.diag(each[channel].covariance) for each in fits])
            for term, *values in zip(first.terms, means.mean(axis=0), variances.mean(axis=0), strict=True):
                moments.setdefault(f"{channel}.{term}", []).append(values)
    priors = {}
    for name, (mean, sigma) in tuning.TUNING.coefficients.items():
        means, variances = np.transpose(moments[name])
        fitted = np.sqrt(np.mean(variances + UNSEEN * (means - mean) ** 2))
        priors[name] = rounded((mean, sigma if name.startswith(OF_THE_WEATHER) else fitted))
    return priors


def rounded(values):
    return tuple(float(f"{value:.2g}") for value in values)


def corpus(folders, runs, seed, held_out):
    """Each airframe and source of frames, with the sources of each file that it is replayed with. None is no file."""
    jobs = []
    for folder in folders:
        folder = [flight for flight in folder if not flight.path.name.startswith(held_out)]
        for flight in folder:
            whole, own = Part(flight.path, end_s=flight.healthy_until_s), folds(flight, folder)
            airframe = flight.airframe or flight.path.parent.name
            if len(own) == 1:
                others = [
                    fold.sources for fold in folds(flight, folder, other_days=True) if fold.scored == own[0].scored
                ]
                jobs.append((airframe, whole, list(dict.fromkeys([None, own[0].sources, *others]))))
            else:
                jobs += [(airframe, whole, [None]), *((airframe, fold.scored, [fold.sources]) for fold in own)]
    # Every fifth seed has a new installation, and one calibration flight serves both of its replays.
    for index in range(runs):
        for trial in plan(select(["untidy"])[:1], [], 1, seed + 5 * index, CONFIG):
            if not trial.aircraft.name.startswith(held_out):
                jobs.append((trial.aircraft.name, trial, [None, (trial,)]))
    return jobs


def fit(jobs, workers, budget):
    sources = {repr(each): each for *_, files in jobs for each in files if each}
    made = {repr(each): aircraft for each, aircraft in workers.map(calibrated, sources.values())}
    airframes = {}
    for airframe, _, files in jobs:
        for aircraft in filter(None, (made.get(repr(each)) for each in files)):
            airframes.setdefault(airframe, []).append(aircraft.fit.channels)
    fits = [aircraft.fit.channels for aircraft in made.values() if aircraft]
    noise = {name: rounded(np.percentile([each[name].noise[:3] for each in fits], 90, axis=0)) for name in fits[0]}
    table = tuning.Tuning(coefficient_priors(airframes.values()), noise, {})
    replays = [(source, [each and made[repr(each)] for each in files], table) for _, source, files in jobs]
    results = list(workers.map(peaks, replays))
    hours = sum(result[0] for _, result in results)
    return replace(table, thresholds=fitted_thresholds(results, math.ceil(budget * hours / 100.0))), hours


def fitted_thresholds(results, allowed):
    """The `allowed` false alarms are spent on whole sorties, the worst first, and never on a recorded flight."""

    def excess(result):
        (source, *_), (_, highest) = result
        return isinstance(source, Trial) * max(highest[name][0] / LEAST[name] for name in FAULTS)

    results = sorted(results, key=excess, reverse=True)[allowed:]
    thresholds = {}
    for name in FAULTS:
        worst = sorted(((*result[1][name], job[0]) for job, result in results), key=lambda each: -each[0])[:3]
        thresholds[name] = round(max(LEAST[name], MARGIN * worst[0][0]), 1)
        where = "; ".join(f"{peak:.1f} in {title(source)} at {-ago_s:.0f} s" for peak, ago_s, source in worst if peak)
        print(f"{name:40} {thresholds[name]:5.1f}   {where}")
    return thresholds


def title(source):
    return f"{source.aircraft.name} seed {source.seed}" if isinstance(source, Trial) else source.path.name


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "folders", nargs="+", type=Path, metavar="FOLDER", help="as for flights.py; no labels is healthy"
    )
    parser.add_argument("--runs", type=int, default=4, help="sorties for each simulated airframe")
    parser.add_argument("--seed", type=int, default=200, help="the first; reported figures start at 10000")
    parser.add_argument(
        "--hold-out", nargs="+", default=[], metavar="NAME", help="leave out flights and airframes whose names begin so"
    )
    parser.add_argument("--budget", type=float, default=2.0, help="false alarms in 100 h")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes; by default one for each core")
    parser.add_argument("--write", action="store_true", help="replace the package's table")
    args = parser.parse_args()
    try:
        folders = [read_folder(folder, healthy=True) for folder in args.folders]
        jobs = corpus(folders, args.runs, args.seed, tuple(args.hold_out))
        with open_workers(args.jobs) as workers:
            table, hours = fit(jobs, workers, args.budget)
    except InputError as error:
        print(f"tune.py: {error}", file=sys.stderr)
        return 2
    text = HEADER.format(hours=hours) + schema.to_yaml(table, tuning.VERSION)
    print(text)
    if args.write:
        tuning.PATH.write_text(text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
