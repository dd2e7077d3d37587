"""Chooses which of a bag's topics feed the monitor: its own inputs, mavros's, or those that the user names."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ice_detection.errors import InputError
from ice_detection.logs.bags.storage import Channel
from ice_detection.logs.reading import Reading
from ice_detection.schema import suggestion
from ice_detection.topics.inputs import IMU, INPUT_TOPICS, Topic

_SHOWN = 12


def route(path: Path, channels: Sequence[Channel], mavros: Sequence[Topic], reading: Reading) -> dict[str, Topic]:
    """Each chosen topic's name in the bag, with what decodes it."""
    types = {"/" + channel.topic.strip("/"): channel.type for channel in channels}
    chosen = dict(reading.topics)
    only = chosen.pop("namespace", None)
    ours = _by_namespace(types, INPUT_TOPICS)
    candidates = [*ours.items(), *_by_namespace(types, mavros).items()]
    if only is not None:
        wanted = ("/" + only.strip("/")).rstrip("/")
        candidates = [(namespace, found) for namespace, found in candidates if namespace == wanted]
        if not candidates:
            raise InputError(f"{path}: no input is under {only}; the topics are {_listed(types)}")

    # The monitor's own inputs come first, as they are what it saw in flight; then the fullest set.
    candidates.sort(key=lambda item: (IMU in item[1].values() and len(item[1]) > 2, len(item[1])), reverse=True)
    namespace, routes = candidates[0] if candidates else ("", {})
    rivals = [other or "/" for other, found in candidates[1:] if set(found.values()) == set(routes.values())]
    if rivals:
        reading.warn(f"read {namespace or '/'} and not {', '.join(rivals)}; choose with --topic namespace={rivals[0]}")

    known = {topic.name: topic for topic in (*mavros, *INPUT_TOPICS)}
    for name, source in chosen.items():
        topic, source = known.get(name.strip("/")), "/" + source.strip("/")
        if topic is None:
            raise InputError(f"{path}: --topic {name}: no such input; {suggestion(name, [*known, 'namespace'])}")
        if source not in types:
            raise InputError(f"{path}: --topic {name}: the bag has no {source}; it has {_listed(types)}")
        if not _same_type(types[source], topic.type):
            raise InputError(
                f"{path}: --topic {name}: {source} is a {types[source]}; give a topic of type {topic.type}"
            )
        routes = {key: other for key, other in routes.items() if other.name != topic.name} | {source: topic}

    if unused := {name: kind for name, kind in types.items() if name not in routes}:
        reading.clues.append(f"topics that were not used: {_listed(unused)}")
    return routes


def _by_namespace(types: Mapping[str, str], topics: Iterable[Topic]) -> dict[str, dict[str, Topic]]:
    found: dict[str, dict[str, Topic]] = {}
    for topic in topics:
        for name, kind in sorted(types.items()):
            if name.endswith("/" + topic.name) and _same_type(kind, topic.type):
                found.setdefault(name.removesuffix("/" + topic.name), {})[name] = topic
    return dict(sorted(found.items()))


def _same_type(first: str, second: str) -> bool:
    """ROS 1 writes mavros_msgs/VFR_HUD for mavros_msgs/msg/VfrHud."""
    return len({name.replace("/msg/", "/").replace("_", "").lower() for name in (first, second)}) == 1


def _listed(types: Mapping[str, str]) -> str:
    names = [f"{name[:80]} ({kind[:80]})" for name, kind in sorted(types.items())]
    more = f" and {len(names) - _SHOWN} more" if len(names) > _SHOWN else ""
    return (", ".join(names[:_SHOWN]) or "none") + more
