import math

import numpy as np
import pytest

from ice_detection.errors import InputError
from ice_detection.logs import open_log
from ice_detection.signals import Signal
from support.log_files import Ulog, table


def load(tmp_path, data):
    (tmp_path / "log").write_bytes(data)
    log = open_log(tmp_path / "log")
    return list(log), log.warnings


def last(samples, signal):
    return table(samples, signal)[-1, 1:]


def flight(parameters=None, **topics):
    log = Ulog(**parameters or {})
    for step in range(50):
        log.add("sensor_combined", 60 + step / 10, gyro_rad=(0.1, 0.2, 0.3), accelerometer_m_s2=(1.0, 2.0, -9.0))
        for name, fields in topics.items():
            log.add(name, 60 + step / 10, **fields)
    return log


def test_attitude_velocity_and_altitude(tmp_path):
    half = math.radians(15)  # 30° nose up, heading east
    q = tuple(math.sqrt(0.5) * x for x in (math.cos(half), -math.sin(half), math.sin(half), math.cos(half)))
    position = {"vx": 1.0, "vy": 19.0, "vz": -2.0, "z": -80.0, "v_xy_valid": 1, "z_valid": 1}
    samples, warnings = load(tmp_path, flight(vehicle_attitude={"q": q}, vehicle_local_position=position).data)
    assert np.degrees(last(samples, Signal.ATTITUDE)) == pytest.approx((0, 30, 90), abs=1e-4)
    assert (*last(samples, Signal.VELOCITY), *last(samples, Signal.ALTITUDE)) == (1, 19, -2, 80)
    assert (samples[0].time_s, samples[-1].time_s, warnings) == (0.0, pytest.approx(4.9), [])


@pytest.mark.parametrize(
    "topics",
    [
        {"actuator_controls_0": {"control": (0.1, -0.2, 0.3, 0.6)}},
        {"vehicle_torque_setpoint": {"xyz": (0.1, -0.2, 0.3)}, "vehicle_thrust_setpoint": {"xyz": (0.6, 0.0, 0.0)}},
        {
            "actuator_servos": {"control": (-0.1, 0.1, -0.2, 0.3, *[math.nan] * 4)},
            "actuator_motors": {"control": (0.6, math.nan)},
        },
    ],
)
def test_controls_of_every_generation(tmp_path, topics):
    geometry = {"CA_SV_CS0_TRQ_R": -0.5, "CA_SV_CS1_TRQ_R": 0.5, "CA_SV_CS2_TRQ_P": 1.0, "CA_SV_CS3_TRQ_Y": 1.0}
    samples, _ = load(tmp_path, flight(geometry, **topics).data)
    assert last(samples, Signal.CONTROLS) == pytest.approx((0.6, -0.2, 0.1, 0.3))


def test_a_flying_wing_has_no_rudder_whatever_its_controller_asks(tmp_path):
    wing = {"CA_SV_CS_COUNT": 1, "CA_SV_CS0_TRQ_R": 0.5, "CA_SV_CS0_TRQ_P": 0.5, "CA_SV_CS3_TRQ_Y": 1.0}
    log = flight(wing, vehicle_torque_setpoint={"xyz": (0.1, -0.2, 0.3)}, vehicle_thrust_setpoint={"xyz": (0.6, 0, 0)})
    samples, _ = load(tmp_path, log.data)
    assert last(samples, Signal.CONTROLS) == pytest.approx((0.6, -0.2, 0.1, math.nan), nan_ok=True)


@pytest.mark.parametrize(("field", "estimate"), [("selected_airspeed_index", 0), ("airspeed_source", 4)])
def test_an_estimated_airspeed_gives_way_to_the_pitot(tmp_path, field, estimate):
    log = flight()
    for step in range(20):
        log.add(
            "airspeed_validated", 60 + step / 5, indicated_airspeed_m_s=20.0, **{field: 1 if step < 10 else estimate}
        )
        if step % 5 == 0:
            log.add("airspeed", 60 + step / 5, indicated_airspeed_m_s=9.0)
    assert table(load(tmp_path, log.data)[0], Signal.AIRSPEED)[:, 1].tolist() == [20.0] * 10 + [9.0] * 2


@pytest.mark.parametrize(
    ("topics", "expected"),
    [
        ({"vehicle_air_data": {"baro_temp_celcius": 42.0}}, []),
        ({"vehicle_air_data": {"ambient_temperature": 15.0, "temperature_source": 0}}, []),
        ({"vehicle_air_data": {"ambient_temperature": -3.0, "temperature_source": 2}}, [-3.0]),
        ({"differential_pressure": {"temperature": -1000.0}}, []),
        (
            {"differential_pressure": {"temperature": -3.0}, "sensor_hygrometer": {"temperature": 30, "humidity": 9}},
            [-3.0],
        ),
    ],
)
def test_only_outside_air_counts_as_temperature(tmp_path, topics, expected):
    samples, _ = load(tmp_path, flight(**topics).data)
    assert sorted({sample.values[0] for sample in samples if sample.signal is Signal.TEMPERATURE}) == expected


def test_damage_is_told_and_nothing_is_printed(tmp_path, capsys):
    whole = flight().data
    samples, warnings = load(tmp_path, whole[:-10])
    assert len(samples) == 98 and "cut short" in warnings[0]
    samples, warnings = load(tmp_path, whole[:700] + b"\x05\0D\x77\x77abc" + whole[800:])
    assert 60 < len(samples) < 100 and "damaged" in warnings[0]
    with pytest.raises(InputError, match="header is unreadable"):
        load(tmp_path, whole[:10])
    assert capsys.readouterr().out == ""
