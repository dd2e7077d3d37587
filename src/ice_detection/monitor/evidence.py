"""The change test's evidence record: what was measured beside what the healthy aircraft would have done."""

import math

import numpy as np

from ice_detection.learning.longitudinal.channels import AIRSPEED
from ice_detection.monitor.diagnosis import Diagnosis
from ice_detection.monitor.ice import IceScale
from ice_detection.monitor.status import Evidence
from ice_detection.monitor.verdict import Verdict


def change_evidence(diagnosis: Diagnosis, scale: IceScale, verdict: Verdict, note: str) -> Evidence:
    checks = diagnosis.checks
    assert checks is not None
    values = {"log_odds": max([found.log_odds for test in checks.tests for found in test.findings], default=0.0)}
    for test in checks.tests:
        baseline = test.baseline
        rows = np.abs(baseline.healthy).argmax(axis=0).tolist()  # of a block, the step that tries a control hardest
        variances = baseline.noise.variances.sum(axis=0).tolist()
        for column, (name, row) in enumerate(zip(baseline.model.equations.channels, rows, strict=True)):
            if baseline.learned_s and math.isfinite(baseline.residual.item(row, column)):
                values[f"{name}_measured"] = baseline.measured.item(row, column)
                values[f"{name}_expected"] = baseline.healthy.item(row, column)
                values[f"{name}_sigma"] = math.sqrt(variances[column])
    if checks.pitot.implied_mps and checks.pitot.reading_mps is not None:  # also while the pitot is not used
        sigma = math.sqrt(checks.longitudinal.baseline.noise.variances[:, AIRSPEED].sum())
        speeds = checks.pitot.reading_mps, checks.pitot.implied_mps, sigma
        values |= zip(("airspeed_measured", "airspeed_expected", "airspeed_sigma"), speeds, strict=True)
    values |= scale.against_file(diagnosis.file_coefficients)
    ratio = max(test.ratio for test in checks.tests)
    if verdict.state.is_alarm:  # the test starts afresh once a change is found; then its size is the evidence
        ratio = max([1.0, ratio, *(abs(change.size) / change.hypothesis.least for change in checks.changes())])
    return Evidence("change_test", ratio, verdict.state if verdict.causes else None, note, values)
