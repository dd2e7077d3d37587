"""Thin ROS 2 nodes. The only part of ice_detection that imports rclpy."""

import os

# The matrices are tiny, and idle BLAS threads spin. This runs before any node's module imports numpy.
for _variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
