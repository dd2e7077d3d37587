from ice_detection.report.recording import Trace


def test_a_long_trace_stays_small_and_even_and_keeps_its_peak():
    trace = Trace(peaks=True)
    for step in range(100_000):
        trace.add(step, 9.0 if step == 12_345 else None if step < 1000 else 0.5)
    assert 800 <= len(trace.values) <= 1600 and max(trace.known) == 9.0
    assert trace.times_s == list(range(0, 100_000, trace.times_s[1]))
