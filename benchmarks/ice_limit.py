"""What the simulated sensors allow on Rotondo's ramp: `python benchmarks/ice_limit.py [AIRCRAFT...]`.

An ideal test knows the aircraft exactly, when the ice begins, what it does, and how the sensors err. It is a matched
filter on the axial force and the pitching moment in steady cruise, with the sensors that the campaign draws.
"""

import argparse
import math

import numpy as np
from scipy.stats import norm

from ice_detection.aircraft.atmosphere import GRAVITY_MPS2
from ice_detection.aircraft.file import load_aircraft
from ice_detection.learning.learner import Learner
from ice_detection.learning.longitudinal.channels import AXIAL, LONGITUDINAL, PITCH
from ice_detection.learning.longitudinal.effects import Effect
from ice_detection.learning.prior import aircraft_prior
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.longitudinal.hypotheses import hypotheses
from ice_detection.signals import Signal
from ice_sim_bridge.cli.validate import FIRST_REPORTED_SEED
from ice_sim_bridge.scenario import Route, Scenario, Weather
from ice_sim_bridge.sensor_specs import Sensors
from ice_sim_bridge.simulation import Simulation
from ice_sim_bridge.validate.campaign.cases import AIRFRAMES, CASES
from ice_sim_bridge.validate.campaign.conditions import case_scenario
from ice_sim_bridge.validate.markdown import table

CASE = CASES["ice"]
SEEDS = range(FIRST_REPORTED_SEED, FIRST_REPORTED_SEED + CASE.runs)
SIGMAS = 4.5  # chance passes this about once in a hundred hours of overlapping 40 s windows
BIAS = 10.0  # constant errors are unknown


def responses(aircraft):
    """Of the two channels to unit severity, to 1 m/s of pitot error, and to 1 m/s² of each accelerometer's."""
    route = Route(turn_deg=0.0, climb_m=0.0, speed_change=0.0)
    calm = Scenario(duration_s=8.0, route=route, weather=Weather(gust_mps=0.0), sensors=Sensors("ideal"))
    (frames,) = flight_frames(Simulation(calm, aircraft))
    prior = aircraft_prior(aircraft)
    learner = Learner(prior, aircraft, frames[0].dt_s)
    blocks = [block for frame in frames if (block := learner.blocks.add(frame, frame.airspeed_mps))]
    effects = learner.longitudinal.update(blocks[-1]).signatures[[AXIAL, PITCH]]
    c = LONGITUDINAL.named(prior.longitudinal.mean)
    by_load = np.array([c["axial.n"] + 2.0 * c["axial.n2"] + 3.0 * c["axial.n3"], c["pitch.n"]])
    errors = [
        (Signal.AIRSPEED, effects[:, Effect.PITOT] / aircraft.cruise_airspeed_mps),
        (Signal.ACCEL, np.array([1.0, 0.0])),
        (Signal.ACCEL, by_load / GRAVITY_MPS2),
    ]
    return effects @ hypotheses(aircraft)[0].basis[:, 0], errors


def sigmas_at_deadline(scenario, ice, errors):
    times_s = np.arange(0.5, CASE.deadline_s)  # means of one second
    ages_s, specs = np.abs(times_s[:, None] - times_s), scenario.sensors.specs()
    covariance = 0.0
    for signal, response in errors:
        spec = specs[signal]
        error = spec.noise**2 / spec.rate_hz * (ages_s == 0) + spec.drift**2 * np.exp(-ages_s / spec.drift_s) + BIAS**2
        covariance = covariance + np.kron(np.outer(response, response), error)
    change = np.kron(ice, [scenario.severity(time_s) for time_s in times_s])
    return math.sqrt(change @ np.linalg.solve(covariance, change))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("aircraft", nargs="*", default=AIRFRAMES)
    rows = []
    for aircraft in map(load_aircraft, parser.parse_args().aircraft):
        ice, errors = responses(aircraft)
        sigmas = np.array([sigmas_at_deadline(case_scenario(CASE, aircraft, seed), ice, errors) for seed in SEEDS])
        chances = norm.cdf(sigmas - SIGMAS)
        rows.append([aircraft.name, f"{np.median(sigmas):.1f}", f"{chances.sum():.1f}", f"{chances.prod():.2f}"])
    print(table(("Airframe", "Median signal, σ", f"Expected in time, of {len(SEEDS)}", "Chance of all"), rows))


if __name__ == "__main__":
    main()
