import contextlib
from dataclasses import dataclass, field
from typing import Literal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ice_detection import schema
from ice_detection.errors import InputError
from ice_detection.fields import setting


@dataclass(frozen=True)
class Wing:
    span_m: float = setting(unit="m", low=0.1, high=50.0)
    ribs: int = 4


@dataclass(frozen=True)
class Plane:
    name: str
    wing: Wing
    tail: Wing | None = None
    mixing: Literal["none", "elevon"] = "none"
    gains: tuple[float, ...] = ()
    trims: dict[str, float] = field(default_factory=dict)
    heated: bool = False


TEXT = "# 5 °C\nname: no\nwing:\n  span_m: 2e0\n"
PLANE = Plane("no", Wing(2.0))


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("yaml") / "plane.yaml"

    def load(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return schema.load(path, Plane)

    return load


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(codec)
            for codec in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("span_m", "Span_M"),
        TEXT.replace("  ", "\xa0\xa0"),
        "---\nversion: 1\n" + TEXT + "tail:\n---\n",
    ],
)
def test_files_as_people_save_them(load, content):
    assert load(content) == PLANE


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT + "  rib: 3\n", "line 5: wing.rib: unknown key; did you mean ribs?"),
        (TEXT + "tail: {ribs: 2}\n", "line 5: tail: missing span_m; add it"),
        (TEXT + "name: other\n", "line 5: name is already given on line 2"),
        (TEXT + "Name: other\n", "line 5: Name: name is given twice"),
        (TEXT.replace("2e0", "-2"), "line 4: wing.span_m: is -2; give a value from 0.1 to 50 m"),
        (TEXT.replace("2e0", "2,5"), "line 4: wing.span_m: is '2,5'; write a decimal point"),
        (TEXT + "tail: {span_m: 0,5}\n", "line 5: tail.5: unknown key; if these are decimals after a comma"),
        (TEXT + "tail: {span_m:1}\n", "line 5: tail.span_m:1: unknown key; put a space after the colon"),
        (TEXT.replace("2e0", ""), "line 4: wing.span_m: has no value"),
        (TEXT + "  ribs: 2.5\n", "give a whole number"),
        (TEXT + "gains: [1, nan]\n", "gains[1]: is nan; give a finite number"),
        (TEXT + "mixing: elevons\n", "did you mean elevon?"),
        (TEXT + "version: 2\n", "line 5: version: is 2, and this release reads up to 1"),
        (TEXT.replace("  ", "\t"), "line 4: not valid YAML"),
        (TEXT.replace("no", "Skjærgård").encode("cp1252"), "line 2: name: holds letters of an unknown code page"),
        (TEXT + "---\n" + TEXT, "a second document"),
        ("", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "binary data"),
        (TEXT + "gains: " + "[" * 20 + "]" * 20, "nested more than 16 deep"),
        (TEXT + "gains: " + "[" * 100_000, "nest"),
        (TEXT + "#" * 600_000, "over the limit of 512 KiB"),
        (TEXT + "gains: &a [*a]\n", "names no finished anchor"),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "counting aliases"),
    ],
    ids=lambda value: repr(value)[-40:],
)
def test_a_refusal_names_the_file_the_place_and_the_remedy(load, content, message):
    with pytest.raises(InputError, match=r"plane\.yaml") as refusal:
        load(content)
    assert message in str(refusal.value)


numbers = st.floats(allow_nan=False, allow_infinity=False)
names = st.text(st.characters(categories=("L", "N", "P")) | st.just(" "), max_size=12)
wings = st.builds(Wing, st.floats(0.1, 50.0), st.integers(-(10**12), 10**20))
planes = st.builds(
    Plane,
    names,
    wings,
    st.none() | wings,
    st.sampled_from(["none", "elevon"]),
    st.lists(numbers).map(tuple),
    st.dictionaries(names, numbers),
    st.booleans(),
)


@settings(deadline=None, derandomize=True)
@given(planes)
def test_what_is_written_reads_back_equal(load, plane):
    assert load(schema.to_yaml(plane)) == plane
    assert schema.from_mapping(Plane, schema.to_mapping(plane), "test") == plane


@settings(deadline=None, derandomize=True, max_examples=300)
@given(st.integers(0, len(TEXT)), st.text("\n :-[]{},&*!|>'\"%@?~ae1\t\0é", max_size=12))
def test_any_edit_gives_a_valid_object_or_an_input_error(load, at, typed):
    with contextlib.suppress(InputError):
        assert 0.1 <= load(TEXT[:at] + typed + TEXT[at:]).wing.span_m <= 50.0
