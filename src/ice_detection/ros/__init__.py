"""Thin ROS 2 nodes. The only part of ice_detection that imports rclpy."""

from ice_detection import blas

blas.use_one_thread()  # before any node's module imports numpy
