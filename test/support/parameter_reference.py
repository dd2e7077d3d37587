"""Writes config/ice_monitor.yaml and the parameter tables of docs/ros.md from the settings: `make reference`."""

import dataclasses
import json
import re
from pathlib import Path

from ice_detection.fields import allowed_range
from ice_detection.monitor.config import MonitorConfig
from ice_detection.ros.monitor_settings import NodeSettings
from ice_detection.ros.playback import PlaybackSettings
from ice_detection.ros.player_node import PlayerSettings
from ice_sim_bridge.ros.sim_node import SimSettings

ROOT = Path(__file__).parents[2]
CONFIG, PAGE = ROOT / "config" / "ice_monitor.yaml", ROOT / "docs" / "ros.md"

_TABLES = {
    "ice_monitor": (NodeSettings, MonitorConfig),
    "sim_bridge": (SimSettings, PlaybackSettings),
    "log_player": (PlayerSettings, PlaybackSettings),
}


def _fields(node):
    return [field for settings in _TABLES[node] for field in dataclasses.fields(settings)]


def config_text():
    lines = [
        "# Every parameter of ice_monitor, at its default. Edit a copy, and pass it as monitor_config:=FILE.",
        "# A launch argument that is not empty wins over this file. Parameters are read once, at the start.",
        "/**/ice_monitor:",
        "  ros__parameters:",
    ]
    for field in _fields("ice_monitor"):
        allowed = allowed_range(field.metadata)
        limits = f" Range: {allowed}." if allowed else ""
        lines += [f"    # {field.metadata['doc']}{limits}", f"    {field.name}: {json.dumps(field.default)}"]
    return "\n".join(lines) + "\n"


def page_text():
    def table(match):
        rows = [
            f"| `{f.name}` | `{json.dumps(f.default)}` | {allowed_range(f.metadata)} | {f.metadata['doc']} |\n"
            for f in _fields(match[2])
        ]
        return f"{match[1]}| Parameter | Default | Range | Meaning |\n|---|---|---|---|\n{''.join(rows)}"

    text, count = re.subn(r"(<!-- parameters of (\w+) -->\n)(?:\|.*\n)*", table, PAGE.read_text(encoding="utf-8"))
    assert count == len(_TABLES)
    return text


if __name__ == "__main__":
    CONFIG.write_text(config_text(), encoding="utf-8")
    PAGE.write_text(page_text(), encoding="utf-8")
