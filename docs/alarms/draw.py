"""Draws the annotated flight for each kind of alarm: `.venv/bin/python docs/alarms/draw.py [KIND ...]`.

Every flight is simulated, and the monitor's aircraft file is calibrated on another, clean flight.
"""

import argparse
import dataclasses
import functools
import sys
from itertools import pairwise
from pathlib import Path

from matplotlib.figure import Figure

from ice_detection.learning.calibrate import calibrate
from ice_detection.learning.derivatives import Airframe
from ice_detection.monitor.framing import flight_frames
from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_detection.report import charts
from ice_detection.report.explanation import departures, suspects
from ice_detection.report.flight_charts import FlightCharts
from ice_detection.report.page import COLOURS, INK
from ice_detection.report.recording import Recording
from ice_sim_bridge.scenario import ActuatorFault, PitotFault, Route, Scenario, Weather, WingIce
from ice_sim_bridge.scenario_file import load_scenario
from ice_sim_bridge.simulation import Simulation

SEED, ONSET_S = 6000, 120.0
COLD = Weather(temperature_c=-4.0, humidity_pct=97.0)


def flight(aircraft="skywalker_x8", **changes):
    return Scenario(aircraft, ONSET_S + 180.0, SEED, **changes)


def fault(control, leg_s=25.0, **size):
    return flight("aerosonde", route=Route(leg_s=leg_s), faults=(ActuatorFault(ONSET_S, control=control, **size),))


# For each state: what happens to the aircraft, the flight, and the chart that gives the context.
CASES = {
    State.ICING: ("ice starts to grow", flight(ice=(WingIce(ONSET_S, 100.0),), weather=COLD), "severity"),
    State.THRUST_FAULT: ("the motor gets 70 % of the throttle", fault("throttle", scale=0.7), "throttle"),
    State.ELEVATOR_FAULT: ("the elevator loses 20 % of its travel", fault("elevator", scale=0.8), "elevator"),
    State.AILERON_FAULT: (
        "the ailerons lose 60 % of their travel",
        fault("aileron", leg_s=10.0, scale=0.4),
        "aileron",
    ),
    State.RUDDER_FAULT: ("the rudder sticks off centre", fault("rudder", stuck=True, stuck_at=0.2), "rudder"),
    State.AIRSPEED_FAULT: (
        "the pitot starts to clog",
        flight("aerosonde", pitot=(PitotFault(ONSET_S, 30.0, loss=0.3),)),
        "airspeed",
    ),
    State.ANOMALY: (
        "the motor fades in warm air",
        flight(faults=(ActuatorFault(ONSET_S, 100.0, control="throttle", scale=0.85),)),
        "throttle",
    ),
}


@functools.cache
def calibrated(aircraft):
    scenario = dataclasses.replace(load_scenario("calibration"), aircraft=aircraft, seed=SEED + 1, duration_s=360.0)
    return calibrate(flight_frames(Simulation(scenario)), Airframe(aircraft)).aircraft


def context_chart(plots, name):
    if name == "severity":
        return plots.severity(with_limit=False)
    surfaces = plots.plain("surfaces")[0]
    lines = [line for line in surfaces.lines if line.label == name]
    return surfaces._replace(lines=lines) if lines else plots.plain(name)[0]


def fly(state, scenario):
    """The recording, each change of state, and the first status of this state. It stops soon after that."""
    monitor, recording, states, alarm = Monitor(calibrated(scenario.aircraft)), Recording(), [], None
    for sample in Simulation(scenario):
        recording.add_samples([sample])
        if status := monitor.update(sample):
            recording.add_status(status)
            if not states or status.state is not states[-1]:
                states.append(status.state)
            alarm = alarm or (status if status.state is state else None)
            if alarm and status.time_s > alarm.time_s + margin_s(alarm.time_s):
                break
    return recording, states, alarm


def margin_s(alarm_s):
    return max(0.5 * (alarm_s - ONSET_S), 20.0)


def draw(state, path):
    event, scenario, context = CASES[state]
    recording, states, alarm = fly(state, scenario)
    if alarm is None or alarm.time_s < ONSET_S:
        print(f"{path}: not drawn, as the states were {', '.join(one.value for one in states)}", file=sys.stderr)
        return False
    plots = FlightCharts(recording)
    span_s = ONSET_S - margin_s(alarm.time_s), recording.span_s[1]
    channel = departures(recording, suspects(state, alarm.reason), alarm.time_s, span_s[1])[0].channel
    beside = context_chart(plots, context)

    figure = Figure(figsize=(7.6, 3.9), layout="constrained")
    panels = figure.subplots(3, sharex=True)
    for panel, chart in zip(panels, (plots.channel(channel), plots.difference(channel), beside), strict=True):
        plot(panel, chart, span_s)
        panel.axvline(ONSET_S, color=INK, ls=":")
        panel.axvline(alarm.time_s, color=COLOURS[state])
        for shown, stretch_s in zip(states, pairwise([*recording.changes_s, span_s[1]]), strict=True):
            if shown.is_alarm:
                panel.axvspan(*stretch_s, color=COLOURS[shown], alpha=0.12, lw=0)
    panels[-1].set(xlim=span_s, xlabel="time, s")
    delay = f"{alarm.time_s - ONSET_S:.0f} s later (solid line)"
    figure.suptitle(
        f"Simulated: {event} (dotted line).\nThe state is {state.value} {delay}.", x=0.01, ha="left", size=10.5
    )
    figure.savefig(path, dpi=110)
    print(f"{path}: {alarm.reason}", flush=True)
    return True


def plot(panel, chart, span_s):
    shown = (chart.x >= span_s[0]) & (chart.x <= span_s[1])
    for line in chart.lines:
        x, y = chart.x[shown], line.values[shown]
        panel.plot(x, y, color=line.colour, label=line.label, lw=1.0)
        if line.band is not None:
            panel.fill_between(x, y - line.band[shown], y + line.band[shown], color=line.colour, alpha=0.2, lw=0)
    if chart.rule is not None:
        panel.axhline(chart.rule, color=INK, lw=0.6)
    panel.set_title(", ".join(filter(None, (chart.title, chart.unit))), size=9)
    if any(line.label for line in chart.lines):
        charts.legend(panel)
        panel.get_legend().set_in_layout(False)


def main():
    kinds = {state.value: state for state in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=f"by default all of {', '.join(kinds)}")
    chosen = parser.parse_args().kinds or kinds
    if not set(chosen) <= set(kinds):
        parser.error(f"the kinds are {', '.join(kinds)}")
    with charts.style():
        drawn = [draw(kinds[kind], Path(__file__).with_name(f"{kind}.png")) for kind in chosen]
    return 0 if all(drawn) else 1


if __name__ == "__main__":
    sys.exit(main())
