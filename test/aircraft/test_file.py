import re
from dataclasses import replace

import pytest

from ice_detection.aircraft.file import aircraft_path, load_aircraft, save_aircraft, shipped_aircraft
from ice_detection.aircraft.model import Inertia, Pitch
from ice_detection.errors import InputError
from ice_detection.schema import to_yaml


def test_shipped_aircraft_load_by_name_and_survive_saving(tmp_path):
    assert {"aerosonde", "skywalker_x8"} <= set(shipped_aircraft())
    for name in shipped_aircraft():
        aircraft = load_aircraft(name)
        save_aircraft(aircraft, tmp_path / "copy.yaml")
        assert load_aircraft(tmp_path / "copy.yaml") == aircraft


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(InputError, match=r"x9: no such aircraft file.*skywalker_x8"):
        load_aircraft("x9")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"inertia": Inertia(0.8, 1.1, 18.0)}, "inertia.zz: is well above the sum"),
        ({"inertia": Inertia(0.8, 1.1, 1.8, 1.3)}, "inertia.xz: no body has"),
        ({"min_airspeed_mps": 90.0}, "min_airspeed_mps: must be below cruise"),
        ({"ice": {"lift.alfa": -0.5}}, "did you mean lift.alpha"),
        ({"pitch": Pitch(1e300, -0.4, -4.0, -0.5)}, "pitch.zero: 1e.300 is beyond any aircraft"),
        ({"ice": {"lift.alpha": -5e10}}, "ice.lift.alpha: -5e.10 is beyond any aircraft"),
        ({"mixing": "vtail", "rudder": None}, "a V-tail has a rudder"),
        ({"mass_kg": 13500.0}, "mass_kg: is 13500"),
    ],
)
def test_an_impossible_aircraft_is_neither_read_nor_written(tmp_path, change, message):
    aircraft, path = replace(load_aircraft("aerosonde"), **change), tmp_path / "bad.yaml"
    with pytest.raises(InputError, match=message):
        save_aircraft(aircraft, path)
    assert not path.exists()
    path.write_text(to_yaml(aircraft))
    with pytest.raises(InputError, match=rf"bad\.yaml, line \d+: .*{message}"):
        load_aircraft(path)


def edited(tmp_path, old, new):
    text = aircraft_path("foam_trainer").read_text("utf-8")
    (tmp_path / "bad.yaml").write_text(re.sub(old, new, text, count=1), "utf-8")
    return tmp_path / "bad.yaml"


@pytest.mark.parametrize("numbers", ["0,112", "0,112, -0,035", "0,112, -0,035, -0,150"])
def test_decimal_commas_are_not_read_as_more_thrust_coefficients(tmp_path, numbers):
    with pytest.raises(InputError, match=r"line \d+: propeller.thrust_coefficients: .* decimal points"):
        load_aircraft(edited(tmp_path, r"thrust_coefficients: .*", f"thrust_coefficients: [{numbers}]"))
