"""`ice-sim demo`: the simulator and the monitor as two ROS 2 processes, watched by a third."""
