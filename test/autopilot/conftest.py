import pytest

from support.bridge_rig import FakeRig
from support.fake_autopilot import FakeArduPlane, FakePx4


@pytest.fixture
def make_rig():
    rigs = []

    def make(kind, config=None, **manoeuvre):
        rigs.append(FakeRig(kind, config, **manoeuvre))
        return rigs[-1]

    yield make
    for rig in rigs:
        rig.close()


@pytest.fixture(params=[FakeArduPlane, FakePx4], ids=["ardupilot", "px4"])
def kind(request):
    return request.param


@pytest.fixture
def rig(make_rig, kind):
    """Connected, calibrated and level."""
    rig = make_rig(kind)
    rig.wait(lambda: rig.bridge.calibrated and rig.now_s > 8.0, 30.0)
    rig.run(1.2)
    return rig
