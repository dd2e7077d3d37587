"""The recorder under the real launch service, with a stand-in for the `ros2` command."""

import os

import pytest

pytest.importorskip("launch_ros", reason="launch and launch_ros come only with a full ROS 2 install")

from launch import LaunchDescription, LaunchService
from launch.actions import SetLaunchConfiguration

from ice_detection.ros.launching import recorder


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Gives the exit status, and the folders in which a recording was started."""
    command = tmp_path / "ros2"
    command.write_text('#!/bin/sh\n[ "$1 $2" = "bag record" ] && touch recorded\n')
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    monkeypatch.chdir(tmp_path)

    def run(**arguments):
        service = LaunchService()
        given = [SetLaunchConfiguration(name, value) for name, value in arguments.items()]
        service.include_launch_description(LaunchDescription([*given, *recorder()]))
        return service.run(), [mark.parent for mark in tmp_path.rglob("recorded")]

    return run


def test_nothing_is_recorded_unless_asked(launch):
    assert launch(bag_folder="absent") == (0, [])


def test_the_bag_goes_to_the_working_folder(launch, tmp_path):
    assert launch(record="true") == (0, [tmp_path])


def test_the_bag_goes_to_the_folder_given(launch, tmp_path):
    folder = tmp_path / "my bags"
    folder.mkdir()
    assert launch(record="true", bag_folder=str(folder)) == (0, [folder])


@pytest.mark.parametrize("folder", ["absent", "ros2"])
def test_what_is_no_folder_is_refused(launch, folder):
    assert launch(record="true", bag_folder=folder) == (1, [])
