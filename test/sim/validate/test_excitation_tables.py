from dataclasses import replace

from ice_detection.aircraft.file import load_aircraft
from ice_sim_bridge.validate import excitation
from ice_sim_bridge.validate.excitation import Flight, Reading, SlopeRun
from ice_sim_bridge.validate.workers import Workers

HERE = Workers(None, 1)
AEROSONDE = load_aircraft("aerosonde")


def test_a_slope_that_was_not_seen_or_lies_outside_its_band_shows_in_the_table(monkeypatch):
    runs = [SlopeRun([Reading(0.03, 0.02), Reading(-0.03, 0.01)], Reading(0.04, 0.05)), SlopeRun([], None)]
    monkeypatch.setattr(excitation, "measure_slope", lambda flight: runs[flight.seed])
    text = excitation.slope_table([Flight(excitation.SLOPE_CASES[0], AEROSONDE, seed) for seed in (0, 1)], HERE)
    assert text.endswith("| Clean wing | 2/4 | 3.0 | 1/2 | 1/2 | 4.0 | 1/1 |")


def test_ice_that_was_not_named_is_not_right():
    case = excitation.VERDICT_CASES[1]
    case = replace(case, flights=(replace(case.flights[0], duration_s=10.0),))
    text = excitation.verdict_table([Flight(case, AEROSONDE, 0)], HERE)
    assert text.endswith("| dither | 0.0 | 0/1 | – | – | 1 missed | – |")
