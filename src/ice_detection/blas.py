"""The matrices are tiny, so more BLAS threads than one only burn CPU."""

import os


def use_one_thread() -> None:
    """Call before numpy is first imported. A value that is already in the environment wins."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
