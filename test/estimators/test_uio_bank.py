import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ice_detection.estimators.uio_bank import UioBank, ice_directions, level_rates
from ice_sim_bridge.validate.papers.seron import MODEL


def aimed(levels, poles=(1.0, 3000.0, 3000.0, 1.0)):
    bank = UioBank(levels, poles)
    bank.aim(ice_directions(MODEL, levels), MODEL.wind)
    return bank


def test_the_ice_residual_is_the_pitch_equation_alone():
    assert aimed([0.1]).decoupling[0, 0] == pytest.approx([0.0, 0.0, -2.573, 0.0], abs=1e-3)


@pytest.mark.parametrize("severity", [0.0, 0.07, 0.2])
def test_it_finds_steady_ice_and_the_wind_on_any_level_or_between(severity):
    bank, wind = aimed(list(np.linspace(0.0, 0.2, 11))), np.array([0.5, -0.3])
    columns = np.column_stack([MODEL.a[:, 3], MODEL.b + severity * MODEL.b_ice])
    pitch, *control = -np.linalg.pinv(columns) @ (MODEL.f_ice * severity + MODEL.wind @ wind)
    state = np.array([0.0, 0.0, 0.0, pitch])
    for _ in range(50):
        bank.step(0.5, state, level_rates(MODEL, bank.levels, state, np.array(control)))
    assert bank.severity == pytest.approx(severity, abs=1e-3)
    assert bank.errors[bank.best, 1:3] == pytest.approx(wind, abs=0.01)


def test_the_error_form_is_the_papers_observer():
    poles, control = np.array([1.0, 5.0, 8.0, 2.0]), np.array([0.02, -0.01])
    bank = aimed([0.1], poles)
    bank.errors[:] = 0.0
    r, f = bank.decoupling[0], -np.diag(poles)
    t = np.eye(4) - r
    s = r @ MODEL.a - f + f @ t  # (21)

    def output(time):
        return np.sin(time * np.array([1.0, 2.0, 3.0, 0.5]))

    def observer(time, z):  # (28)
        ice = MODEL.a_ice @ output(time) + MODEL.b_ice @ control + MODEL.f_ice
        return f @ z + r @ (MODEL.b @ control + 0.1 * ice) + s @ output(time)

    z = solve_ivp(observer, (0.0, 2.0), np.zeros(4), rtol=1e-8).y[:, -1]
    for time in np.linspace(0.0, 2.0, 401):
        bank.step(0.005, output(time), level_rates(MODEL, bank.levels, output(time), control))
    assert bank.errors[0] == pytest.approx(poles * (output(2.0) - z - t @ output(2.0)), abs=5e-3)
