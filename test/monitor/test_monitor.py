from ice_detection.monitor.monitor import Monitor
from ice_detection.monitor.status import State
from ice_sim_bridge.scenario import ActuatorFault
from support.monitored import fly, run
from support.mutations import between


def test_with_no_file_the_methods_have_the_learned_model_as_soon_as_a_baseline_is_restored():
    # Nothing is relearned while a fault is followed, so the model can only come with the baseline.
    flight = fly(duration_s=90, faults=(ActuatorFault(70, control="throttle", scale=0.5),))
    before, after = Monitor(), Monitor()
    run(before, between(flight, 0.0, 80.0))
    after.restore_baseline(before.export_baseline())
    statuses = run(after, between(flight, 80.0))
    assert statuses[-1].state is State.THRUST_FAULT
    assert not [found for status in statuses for found in status.evidence if "no aircraft model" in found.note]
