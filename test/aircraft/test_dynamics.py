from dataclasses import replace

import numpy as np
import pytest

from ice_detection.aircraft.dynamics import iced, rigid_body, thrust_n
from ice_detection.aircraft.file import load_aircraft, shipped_aircraft
from ice_detection.aircraft.linear import linearise, longitudinal_rates, trim
from ice_detection.errors import InputError

AEROSONDE, X8 = load_aircraft("aerosonde"), load_aircraft("skywalker_x8")


def test_thrust_is_the_propeller_polynomial():
    n, diameter = 0.7 * X8.propeller.max_rps, X8.propeller.diameter_m
    coefficient = np.polyval(X8.propeller.thrust_coefficients[::-1], 18.0 / (n * diameter))
    assert thrust_n(X8, 0.7, 18.0, 1.2) == pytest.approx(1.2 * n**2 * diameter**4 * coefficient)


def test_a_stopped_propeller_drags_no_more_than_its_windmill_area():
    assert thrust_n(X8, 0.0, 18.0, 1.2) == pytest.approx(-0.5 * 1.2 * 18.0**2 * X8.propeller.windmill_area_m2)


def test_ice_scales_only_the_derivatives_that_it_names():
    worst = iced(AEROSONDE, 0.2)
    assert worst.drag.zero == pytest.approx(1.5122 * AEROSONDE.drag.zero)
    assert worst.lift.alpha == pytest.approx(0.9 * AEROSONDE.lift.alpha)
    assert worst.lift.zero == AEROSONDE.lift.zero
    assert iced(AEROSONDE, 0.0) == AEROSONDE


def test_rigid_body_solves_eulers_equations():
    j, rates, moment = X8.inertia, (0.5, -0.3, 0.8), (0.2, 0.1, -0.4)
    tensor = np.array([[j.xx, 0, -j.xz], [0, j.yy, 0], [-j.xz, 0, j.zz]])
    assert tensor @ rigid_body(j, rates, moment) + np.cross(rates, tensor @ rates) == pytest.approx(moment)


@pytest.mark.parametrize("name", shipped_aircraft())
@pytest.mark.parametrize("climb", [0.0, 0.1])
def test_trim_is_steady(name, climb):
    aircraft = load_aircraft(name)
    point = trim(aircraft, aircraft.cruise_airspeed_mps, 1.1, climb)
    assert longitudinal_rates(aircraft, point, 1.1) == pytest.approx([0.0] * 4, abs=1e-6)
    assert 0.0 < point.throttle < 1.0


def test_an_aircraft_that_cannot_be_trimmed_is_named():
    tumbling = replace(X8, pitch=replace(X8.pitch, alpha=0.0, elevator=0.0))
    with pytest.raises(InputError, match="skywalker_x8 has no steady flight"):
        trim(tumbling, 18.0)


def test_the_linear_model_predicts_small_departures_with_ice():
    point = trim(X8, 18.0)
    model = linearise(X8, iced(X8, 1.0), point, 1.225)
    x, u = np.array([0.05, -0.02, 0.01, 0.003]), np.array([0.002, -0.001])
    linear = model.a @ x + model.b @ u + 0.2 * (model.a_ice @ x + model.b_ice @ u + model.f_ice)
    assert linear == pytest.approx(longitudinal_rates(iced(X8, 0.2), np.add(point, [*x, *u]), 1.225), abs=3e-3)


def test_the_aerosonde_linearises_to_serons_pitch_equation():
    model = linearise(AEROSONDE, iced(AEROSONDE, 1.0), trim(AEROSONDE, 23.1, 1.2682), 1.2682)
    assert model.a[2, :3] == pytest.approx([0.0563, -0.5092, -0.4609], rel=0.05)
    assert (model.b[2, 1], model.b_ice[2, 1]) == pytest.approx((-15.5684, 7.7842), rel=0.01)
