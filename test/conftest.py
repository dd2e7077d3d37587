"""Each test process keeps DDS on loopback, on a domain of its own, and BLAS to one thread."""

import os

import pytest

from ice_sim_bridge.ros.isolation import isolate

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"
isolate()
pytest.register_assert_rewrite("support")
