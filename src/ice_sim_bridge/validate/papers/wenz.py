"""Sections IV and V of Wenz and Johansen: the X8's lift slope, iced against clean."""

import math
from typing import Any

import numpy as np

from ice_detection.aircraft.atmosphere import SEA_LEVEL_DENSITY_KGM3
from ice_detection.aircraft.file import load_aircraft
from ice_detection.aircraft.linear import Array
from ice_detection.aircraft.model import Aircraft
from ice_detection.estimators.lift_ekf import LIFT_SLOPE, LiftEkf, LiftInputs, LiftTuning, dryden
from ice_sim_bridge.validate.papers.gusts import gusts
from ice_sim_bridge.validate.papers.plant import DENSITY_KGM3, Autopilot, Fleet, air_state
from ice_sim_bridge.validate.papers.result import Result, Row, panels, rms

_ICE = {"lift.alpha": -0.2} | {f"drag.{term}": 2.0 for term in ("zero", "alpha", "alpha2")}
_WIND_MPS, _SPEED_MPS, _HEIGHT_M = 6.0, 18.0, 150.0
_ONSET_S, _RESET_S, _LATER_S, _END_S = 300.0, 400.0, 600.0, 700.0
_NOISE = np.sqrt([0.1, 1e-3, 0.1])  # (31): accelerometer, forward ground speed and pitot
_TUNING = LiftTuning(
    wind=(5.0, 5.0, 0.01),
    lift=(0.03, 0.3),
    pitot_gain=1e-4,
    wind_drift=(1e-3, 1e-3, 1e-5),
    lift_drift=(1e-5, 1e-6),
    pitot_gain_drift=1e-6,
    lift_reset=(0.003, 0.1),
    accel_noise=0.065,
    speed_noise=0.08,
)


def _commands(time_s: float) -> tuple[float, float]:
    """Height and heading: a climb, a circle a minute, then the manoeuvre at the reset and a later climb and turn."""
    height = 250.0 if time_s > _LATER_S else _HEIGHT_M + 20.0 * (_RESET_S < time_s < _RESET_S + 50.0)
    return height, math.tau * min(time_s, 250.0) / 60.0 - math.radians(40.0) * (time_s > _LATER_S + 50.0)


def _fly(x8: Aircraft, rng: np.random.Generator, pairs: int, dt_s: float, pace: float) -> Array:
    """By flight and step: the filter's inputs, then true airspeed and α. The first half of the flights ice."""
    steps = round(_END_S / pace / dt_s)
    level_m, vertical_m, sigma, vertical = dryden(_HEIGHT_M, _WIND_MPS)
    gust = gusts(rng, (steps, pairs), _SPEED_MPS * dt_s, (sigma, sigma, vertical), (level_m, level_m, vertical_m))
    steady, ices = np.array([0.0, _WIND_MPS, 0.0]), np.repeat([1.0, 0.0], pairs)
    wind = np.tile(gust, 2) + steady[:, None]
    fleet = Fleet(x8, _ICE, _SPEED_MPS, _HEIGHT_M - 100.0 / pace, Fleet.model_errors(rng, 2 * pairs, 0.0))
    fleet.join_wind(steady)
    pilot, log = Autopilot(fleet, dt_s), np.zeros((steps, 10, 2 * pairs))
    for k in range(steps):
        time_s = k * dt_s * pace
        height, heading = _commands(time_s)
        controls = pilot.controls(air_state(fleet), _SPEED_MPS, height, heading / pace)
        fleet.step(dt_s, controls, wind[k], ices * min(max((time_s - _ONSET_S) / (_RESET_S - _ONSET_S), 0.0), 1.0))
        u, v, w = fleet.air
        log[k] = (
            fleet.specific_force[2],
            *fleet.ground,
            u,
            *fleet.state[4:7],
            np.sqrt(u * u + v * v + w * w),
            np.arctan2(w, u),
        )
    accel, forward, pitot = _NOISE[:, None, None] * rng.normal(size=(3, steps, 2 * pairs))
    pitch, yaw = log[:, 6], log[:, 7]
    level = forward * np.cos(pitch)
    log[:, :5] += np.stack([accel, level * np.cos(yaw), level * np.sin(yaw), -forward * np.sin(pitch), pitot], axis=1)
    return log.transpose(2, 0, 1)


def _estimate(flight: Array, dt_s: float, reset_step: int) -> Array:
    """By step: the slope's product, its deviation, airspeed and α."""
    ekf, history = LiftEkf(_TUNING, (0.0, 0.3), _WIND_MPS), []
    for k, (az, vn, ve, vd, pitot, roll, pitch, yaw) in enumerate(flight[:, :8].tolist()):
        if k == reset_step:
            ekf.reset_lift_covariance()
        ekf.step(dt_s, LiftInputs(az, (roll, pitch, yaw), (vn, ve, vd), pitot, _HEIGHT_M, DENSITY_KGM3))
        u, v, w = ekf.air_velocity()
        sigma = math.sqrt(ekf.covariance[LIFT_SLOPE, LIFT_SLOPE])
        history.append((ekf.state[LIFT_SLOPE], sigma, math.hypot(u, v, w), math.atan2(w, u)))
    return np.array(history)


def reproduce(quick: bool, seed: int) -> Result:
    pairs, dt_s, pace = (1, 0.01, 4.0) if quick else (4, 0.01, 1.0)  # a quick run plays the programme faster
    x8 = load_aircraft("skywalker_x8")
    rng = np.random.default_rng([seed, 4])
    flights = _fly(x8, rng, pairs, dt_s, pace)
    time = np.arange(flights.shape[1]) * dt_s * pace
    onset, reset = np.searchsorted(time, [_ONSET_S, _RESET_S]).tolist()
    estimates = np.array([_estimate(flight, dt_s, reset) for flight in flights])
    k = 0.5 * SEA_LEVEL_DENSITY_KGM3 * x8.wing_area_m2 / x8.mass_kg
    estimates[:, :, :2] /= k
    shaken = flights[-1, :onset].copy()
    shaken[:, 3] += _NOISE[1] * rng.normal(size=onset)
    slopes = estimates[:, :, 0]
    change = slopes[:, -1] / slopes[:, onset] - 1.0
    errors = (estimates[:, :, 2:] - flights[:, :, 8:])[:, onset // 2 :]
    numbers: dict[str, Any] = {
        "clean_slope": slopes[:, onset],
        "shaken_slope": _estimate(shaken, dt_s, reset)[-1, 0] / k,
        "unnoticed": slopes[:pairs, reset - 1] / slopes[:pairs, onset] - 1.0,
        "iced": change[:pairs],
        "clean": change[pairs:],
        "airspeed": rms(errors[:, :, 0]),
        "alpha_deg": math.degrees(rms(errors[:, :, 1])),
    }

    figure, (top, bottom) = panels("Wenz: lift slope, with 3σ", 2)
    every = slice(onset // 30, None, 10)
    for flight, colour, label in ((0, "C0", "iced"), (pairs, "C1", "clean")):
        slope, sigma = estimates[flight, every, :2].T
        top.plot(time[every], slope, colour, label=label)
        top.fill_between(time[every], slope - 3.0 * sigma, slope + 3.0 * sigma, color=colour, alpha=0.2)
    top.plot(time, x8.lift.alpha * np.interp(time, [_ONSET_S, _RESET_S], [1.0, 0.8]), "k--", label="true, iced")
    top.set(ylabel="C_Lα", ylim=(2.0, 5.5))
    bottom.plot(time[every], np.degrees(flights[0, every, 9]), "k", lw=0.6, label="true")
    bottom.plot(time[every], np.degrees(estimates[0, every, 3]), lw=0.6, label="estimated")
    bottom.set(xlabel="programme time (s)", ylabel="α, iced (°)")
    top.legend()
    bottom.legend()

    def spread(name: str, form: str) -> str:
        return f"{numbers[name].min():{form}} to {numbers[name].max():{form}}"

    rows = [
        Row("Lift slope before the ice (true 4.02)", "close", spread("clean_slope", ".2f")),
        Row("The same with that GNSS noise on the climb rate too", "not tried", f"{numbers['shaken_slope']:.2f}"),
        Row("Change of slope under ice, before the reset", "slight", spread("unnoticed", "+.0%")),
        Row("Change after the reset: iced (true −20 %)", "close", spread("iced", "+.0%")),
        Row("The same in clean flight", "clearly apart", spread("clean", "+.0%")),
        Row("RMS error of airspeed and α", "small", f"{numbers['airspeed']:.2f} m/s, {numbers['alpha_deg']:.2f}°"),
    ]
    notes = (
        f"The paper shows plots of one flight; these are ranges over {pairs} of each kind, at {1.0 / dt_s:g} Hz. Its "
        "tuning cannot be carried over, as it gives no sampling period. The slope reads low, partly as the filter "
        "leaves out the lift of the elevons and of pitch rate. It is found from the fast part of α, so any noise in "
        "the climb rate ruins it; the paper puts noise on the forward speed alone. The flight starts in the air and "
        "does not stall. "
        "Most of the error in α is an offset, which only the mean vertical gust reveals."
    )
    return Result("Wenz and Johansen: the lift EKF", rows, notes, figure, numbers)
