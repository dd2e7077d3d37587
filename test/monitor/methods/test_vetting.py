import pytest

from ice_detection.aircraft.file import load_aircraft
from ice_detection.monitor.methods.baseline import Baseline
from ice_detection.monitor.methods.vetting import Vetter
from ice_detection.monitor.status import Evidence, State


@pytest.mark.parametrize("jump_s", [0.0, -1000.0])
def test_a_failed_pitot_withholds_icing_for_a_minute_even_if_the_clock_goes_back(jump_s):
    baseline, vetter, icing = Baseline(load_aircraft("aerosonde"), 0.5), Vetter(), Evidence("glrt", 2.0, State.ICING)
    baseline.axial.armed, baseline.axial.ratio, baseline.pitch.ratio = True, -2.0, 2.0
    vetter.vet(icing, 0.0, baseline, -2.0)
    passed = [t for t in range(1, 100) if vetter.vet(icing, t + jump_s * (t > 20), baseline, 0.0).suggests]
    assert passed and passed[0] == pytest.approx(66, abs=1)
