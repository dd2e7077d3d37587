"""config/plotjuggler.xml, against how PlotJuggler 3 reads a layout and names the series of each message type."""

from functools import reduce
from pathlib import Path
from xml.etree import ElementTree

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message

from ice_detection.aircraft.file import load_aircraft
from ice_detection.monitor.monitor import Monitor
from ice_detection.ros.messages import message_class
from ice_detection.ros.status_message import STATUS_TOPIC, serialise_status
from ice_detection.ros.status_publisher import StatusPublisher
from ice_detection.topics.inputs import ACTUATORS, CONTROL_JOINTS, INPUT_TOPICS
from ice_sim_bridge.scenario import Scenario
from ice_sim_bridge.simulation import Simulation

LAYOUT = ElementTree.parse(Path(__file__).parents[2] / "config" / "plotjuggler.xml").getroot()


def message_types():
    context = rclpy.Context()
    context.init()
    node = rclpy.create_node("layout", context=context)
    StatusPublisher(node)
    outputs = {publisher.topic_name: publisher.msg_type for publisher in node.publishers}
    node.destroy_node()
    context.shutdown()
    return outputs | {f"/{topic.name}": message_class(topic.type) for topic in INPUT_TOPICS}


def test_the_layout_has_what_plotjuggler_reads_without_checking():
    assert (LAYOUT.tag, LAYOUT.find("tabbed_widget").get("name")) == ("root", "Main Window")
    splitters = LAYOUT.findall("tabbed_widget/Tab/Container/DockSplitter")
    assert len(splitters) == len(list(LAYOUT.iter("Tab"))) > 0
    for splitter in splitters:
        plots = splitter.findall("DockArea/plot")
        assert splitter.get("orientation") in ("-", "|")
        assert int(splitter.get("count")) == len(splitter.get("sizes").split(";")) == len(plots) == len(splitter)


def test_every_curve_is_a_number_that_is_published():
    monitor = Monitor(load_aircraft("foam_trainer"))
    statuses = list(filter(None, map(monitor.update, Simulation(Scenario("foam_trainer", 45.0)))))
    # PlotJuggler names these two types' series by the names in the message, and any other's by its fields.
    named = {f"/{ACTUATORS.name}/{joint}/position" for joint in CONTROL_JOINTS}
    messages = [deserialize_message(serialise_status(status), DiagnosticArray) for status in statuses[::5]]
    for entry in (entry for message in messages for entry in message.status):
        named |= {f"/{STATUS_TOPIC}/{entry.hardware_id}/{entry.name}/{pair.key}" for pair in entry.values}
    types = message_types()
    for name in {curve.get("name") for curve in LAYOUT.iter("curve")} - named:
        (topic,) = (topic for topic in types if name.startswith(f"{topic}/"))
        assert isinstance(reduce(getattr, name[len(topic) + 1 :].split("/"), types[topic]()), float | bool), name
