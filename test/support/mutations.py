"""Ways to spoil a flight's samples. Each takes a list and returns a new one, in order of arrival."""

import itertools
import math
import random
from itertools import accumulate, pairwise
from operator import itemgetter

from ice_detection.signals import Sample

ALWAYS = (-math.inf, math.inf)


def _each(samples, signal, span, change):
    """`change` gives the samples that replace one of this signal."""
    start_s, end_s = span
    spoiled = []
    for sample in samples:
        spoiled += change(sample) if sample.signal is signal and start_s <= sample.time_s < end_s else (sample,)
    return spoiled


def _arriving(samples, signal, span, delay_s):
    """A sample that is already late stays so."""
    arrivals = [
        (now_s + (delay_s() if sample.signal is signal and span[0] <= sample.time_s < span[1] else 0.0), sample)
        for now_s, sample in zip(accumulate((sample.time_s for sample in samples), max), samples, strict=True)
    ]
    return [sample for _, sample in sorted(arrivals, key=itemgetter(0))]


def mapped(samples, signal, span, change):
    """`change` gives a sample's new values."""
    return _each(samples, signal, span, lambda sample: [sample._replace(values=tuple(change(sample)))])


def lost(samples, signal, span=ALWAYS):
    return _each(samples, signal, span, lambda sample: [])


def late(samples, signal, span, delay_s=0.15):
    return _arriving(samples, signal, span, lambda: delay_s)


def shuffled(samples, signal, span):
    rng = random.Random(1)
    return _arriving(samples, signal, span, lambda: rng.uniform(0.0, 0.15))


def duplicated(samples, signal, span):
    return _each(samples, signal, span, lambda sample: [sample, sample])


def not_a_number(samples, signal, span):
    return mapped(samples, signal, span, lambda sample: [math.nan] * len(sample.values))


def infinite(samples, signal, span):
    return mapped(samples, signal, span, lambda sample: [math.copysign(math.inf, x) for x in sample.values])


def spiking(samples, signal, span, size):
    """One sample in ten has one value off by `size`."""
    rng, count = random.Random(2), itertools.count()

    def change(sample):
        values = list(sample.values)
        if next(count) % 10 == 1:
            values[rng.randrange(min(len(values), 3))] += rng.choice((-size, size))
        return values

    return mapped(samples, signal, span, change)


def frozen(samples, signal, span):
    held = next(sample.values for sample in samples if sample.signal is signal and sample.time_s >= span[0])
    return mapped(samples, signal, span, lambda sample: held)


def slowed(samples, signal, span):
    """To a tenth of its rate."""
    count = itertools.count()
    return _each(samples, signal, span, lambda sample: [] if next(count) % 10 else [sample])


def hastened(samples, signal, span):
    """To ten times its rate. The new samples lie between the old, except across a yaw wrap."""
    following = dict(pairwise(sample for sample in samples if sample.signal is signal))

    def change(first):
        last = following.get(first, first)
        steps = [0.0 if abs(b - a) > 6.0 else b - a for a, b in zip(first.values, last.values, strict=True)]
        return [
            Sample(
                first.time_s + share * (last.time_s - first.time_s),
                signal,
                tuple(a + share * step for a, step in zip(first.values, steps, strict=True)),
            )
            for share in (tenth / 10 for tenth in range(10))
        ]

    return sorted(_each(samples, signal, span, change), key=lambda sample: sample.time_s)


def between(samples, start_s, end_s=math.inf):
    return [sample for sample in samples if start_s <= sample.time_s < end_s]


def shifted(samples, shift_s):
    return [sample._replace(time_s=sample.time_s + shift_s) for sample in samples]


def clock_jump(samples, at_s, jump_s):
    return between(samples, -math.inf, at_s) + shifted(between(samples, at_s), jump_s)
