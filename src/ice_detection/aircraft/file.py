"""The aircraft file: reading with physical checks, the shipped aircraft, and writing."""

from collections.abc import Iterable
from pathlib import Path

from ice_detection import schema
from ice_detection.aircraft.model import Aircraft, ChannelFit, Inertia
from ice_detection.errors import InputError
from ice_detection.schema import FieldError
from ice_detection.textfile import PathLike, atomic_write, file_or_shipped, shipped_names

VERSION = 1

_SHIPPED = Path(__file__).parent.parent / "data" / "aircraft"
_COEFFICIENTS = ("lift", "drag", "pitch", "side", "roll", "yaw")
_LARGEST = 1e9  # of a coefficient: far above what any mass and size scale one to, and far below overflow
_HEADER = """\
# An aircraft for ice_detection. Units are SI; derivatives are per radian.
# The `fit` section, when present, is what the monitor's baseline starts from.
# Delete it after editing any derivative, or the edit will not reach the baseline.
"""


def shipped_aircraft() -> list[str]:
    return shipped_names(_SHIPPED)


def aircraft_path(name_or_path: PathLike) -> Path:
    """The file itself if there is one, else the shipped aircraft of that name."""
    return file_or_shipped(name_or_path, _SHIPPED, "aircraft", "give a file from `ice-detect calibrate`")


def load_aircraft(name_or_path: PathLike) -> Aircraft:
    return schema.load(aircraft_path(name_or_path), Aircraft, VERSION, check=_check)


def save_aircraft(aircraft: Aircraft, path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    """Write atomically, never over one of `inputs`, and never a file that `load_aircraft` would refuse."""
    source = f"{path} was not written"
    try:
        _check(schema.from_mapping(Aircraft, schema.to_mapping(aircraft), source))
    except FieldError as error:
        raise InputError(f"{source}: {error}") from None
    with atomic_write(path, inputs) as stream:
        stream.write(_HEADER + schema.to_yaml(aircraft, VERSION))


def _check(aircraft: Aircraft) -> None:
    """What no single value's range can show."""
    _check_inertia(aircraft.inertia)
    if aircraft.min_airspeed_mps >= aircraft.cruise_airspeed_mps:
        raise FieldError("min_airspeed_mps", f"must be below cruise_airspeed_mps ({aircraft.cruise_airspeed_mps:g})")
    thrust = aircraft.propeller.thrust_coefficients
    has_decimal_comma = len(thrust) > 1 and thrust[0] == 0.0 and thrust[1] >= 1.0  # YAML reads [0,12] as 0 and 12
    if has_decimal_comma or not 1 <= len(thrust) <= 4:
        raise FieldError("propeller.thrust_coefficients", "give one to four numbers, with decimal points")
    for name in ("elevator", "aileron", "rudder"):
        surface = getattr(aircraft, name)
        if surface is not None and surface.travel_rad == 0.0:
            raise FieldError(f"{name}.travel_rad", "is 0; give the deflection at full command")
    if aircraft.mixing == "vtail" and aircraft.rudder is None:
        raise FieldError("mixing", "a V-tail has a rudder; add a `rudder` section")
    derivatives = {
        f"{group}.{name}": value for group in _COEFFICIENTS for name, value in vars(getattr(aircraft, group)).items()
    }
    for key in aircraft.ice:
        if key not in derivatives:
            raise FieldError("ice", f"{key} is no derivative; {schema.suggestion(key, derivatives)}")
    sizes = [*derivatives.items(), *(("propeller.thrust_coefficients", value) for value in thrust)]
    for key, value in sizes + [(f"ice.{key}", factor) for key, factor in aircraft.ice.items()]:
        if abs(value) > _LARGEST:
            raise FieldError(key, f"{value:g} is beyond any aircraft; check its exponent and its decimal point")
    if aircraft.fit is not None:
        for name, channel in aircraft.fit.channels.items():
            _check_channel(f"fit.channels.{name}", channel)


def _check_inertia(inertia: Inertia) -> None:
    # No body has one moment above the sum of the others. A flat wing sits on that limit, and published
    # figures for flying wings pass it by a little, so only a gross excess (a slipped digit) is refused.
    moments = {"xx": inertia.xx, "yy": inertia.yy, "zz": inertia.zz}
    for name, moment in moments.items():
        if moment > 1.5 * (sum(moments.values()) - moment):
            raise FieldError(f"inertia.{name}", "is well above the sum of the other two moments; check all three")
    if inertia.xz**2 >= inertia.xx * inertia.zz:
        raise FieldError("inertia.xz", "no body has xz² above xx × zz; check it, or give 0 if it is not known")


def _check_channel(key: str, channel: ChannelFit) -> None:
    remedy = "run `ice-detect calibrate` again, or delete the `fit` section"
    size = len(channel.terms)
    if {len(channel.mean), len(channel.covariance), *map(len, channel.covariance)} != {size}:
        raise FieldError(key, f"mean and covariance do not match the {size} terms; {remedy}")
    if len(channel.noise) != 4:
        raise FieldError(f"{key}.noise", f"has {len(channel.noise)} values, not 4; {remedy}")
    variances = [row[index] for index, row in enumerate(channel.covariance)]
    if min((*variances, *channel.noise), default=0.0) < 0.0:
        raise FieldError(key, f"a variance or a noise level is negative; {remedy}")
