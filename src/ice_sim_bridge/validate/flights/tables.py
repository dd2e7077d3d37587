"""The benchmark's figures as Markdown, beside their targets."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from statistics import mean, median

from ice_detection.monitor.status import State
from ice_sim_bridge.validate.flights.outcome import Outcome
from ice_sim_bridge.validate.flights.runs import Ice, Result
from ice_sim_bridge.validate.markdown import table

Row = tuple[str, str, str, str, str]

_SHARE_FOUND, _SMALLEST_SEVERITY = 0.8, 0.2
# The targets that belong to one set of flights, by the name of its folder.
_SHARE_CHECKED = {"arduplane": 0.8}
_MEAN_DELAY_S = {("alfa", State.THRUST_FAULT): 2.0}
_LONGEST_DELAY_S = {
    ("arduplane", State.THRUST_FAULT): 5.0,
    ("arduplane", State.AIRSPEED_FAULT): 30.0,
    ("arduplane", State.ICING): 70.0,
}


def report(results: Sequence[Result]) -> str:
    folders = defaultdict(list)
    for result in results:
        folders[result.flight.path.absolute().parent.name].append(result)
    each = [row for name, own in folders.items() for result in own for row in _flight_rows(name, result)]
    rows = [row for name, own in folders.items() for part in (_healthy, _faults, _injected) for row in part(name, own)]
    notes = [f"- {result.flight.name}: {problem}" for result in results for problem in result.problems]
    parts = (
        table(("Flight", "Label", "No file", "With a file", "The file is from"), each),
        table(("Data", "No file", "With a file", "Target", "Met"), rows),
        "\n".join(notes),
    )
    return "\n\n".join(filter(None, parts))


def _flight_rows(folder: str, result: Result) -> Iterator[Row]:
    name, state = f"{folder}/{result.flight.name}", result.flight.state
    with_file = _story(result.with_file, state) if result.with_file else "not run"
    yield name, state.value, _story(result.no_file, state), with_file, result.folds[0].origin
    for ice, outcomes in result.injected.items():
        if outcomes:
            yield name, _title(ice), "", _found(outcomes), result.folds[0].origin


def _story(outcome: Outcome, cause: State) -> str:
    parts = [f"FALSE `{state.value}` at {time_s:.0f} s" for time_s, state in outcome.false_alarms]
    if outcome.error:
        parts.append(f"ERROR at {outcome.error}")
    if outcome.wrong:
        parts.append(f"WRONG `{outcome.wrong[1].value}` after {outcome.wrong[0]:.1f} s")
    if outcome.delay_s is not None:
        parts.append(f"named after {outcome.delay_s:.1f} s")
    elif cause.is_alarm:
        parts.append("`anomaly` only" if outcome.anomaly and not outcome.wrong else "MISSED")
    return "; ".join([*parts, f"{_checked([outcome]):.0%} checked"])


def _checked(outcomes: Sequence[Outcome]) -> float:
    return sum(one.checked_s for one in outcomes) / (sum(one.airborne_s for one in outcomes) or math.inf)


def _row(
    title: str,
    results: Sequence[Result],
    text: Callable[[list[Outcome]], str],
    target: str,
    met: Callable[[list[Outcome]], bool],
) -> Row:
    """A target must be met with and without a file, on every flight, and with no error."""
    no_file, with_file = [one.no_file for one in results], [one.with_file for one in results if one.with_file]
    is_sound = len(with_file) == len(no_file) and not any(one.error for one in no_file + with_file)
    verdict = _met(is_sound and met(no_file) and met(with_file)) if target else ""
    return title, text(no_file), text(with_file) if with_file else "not run", target, verdict


def _met(met: bool) -> str:
    return "yes" if met else "**no**"


def _healthy(folder: str, results: Sequence[Result]) -> Iterator[Row]:
    def alarms(outcomes: list[Outcome]) -> str:
        count, hours = sum(len(one.false_alarms) for one in outcomes), sum(one.airborne_s for one in outcomes) / 3600.0
        return f"{count} in {hours:.2f} h" + (f", {count / hours:.1f} an hour" if count and hours else "")

    title = f"{folder}: false alarms in healthy flights and parts"
    yield _row(title, results, alarms, "0", lambda outcomes: not any(one.false_alarms for one in outcomes))
    least = _SHARE_CHECKED.get(folder, 0.0)
    yield _row(
        f"{folder}: healthy time in the air that is checked",
        results,
        lambda outcomes: f"{_checked(outcomes):.0%}",
        f"{least:.0%}" if least else "",
        lambda outcomes: _checked(outcomes) >= least,
    )


def _faults(folder: str, results: Sequence[Result]) -> Iterator[Row]:
    for cause in State:
        if cause.is_alarm and (own := [result for result in results if result.flight.state is cause]):
            yield _fault_row(folder, cause, own)


def _fault_row(folder: str, cause: State, results: Sequence[Result]) -> Row:
    mean_s, longest_s = (limits.get((folder, cause), math.inf) for limits in (_MEAN_DELAY_S, _LONGEST_DELAY_S))

    def text(outcomes: list[Outcome]) -> str:
        delays_s = [one.delay_s for one in outcomes if one.delay_s is not None]
        delay = f"; mean {mean(delays_s):.1f} s, longest {max(delays_s):.1f} s" if delays_s else ""
        return f"{sum(one.right for one in outcomes)} of {len(outcomes)}{delay}"

    def met(outcomes: list[Outcome]) -> bool:
        delays_s = [one.delay_s or 0.0 for one in outcomes]
        return all(one.right for one in outcomes) and mean(delays_s) < mean_s and max(delays_s) <= longest_s

    target = f"all, mean under {mean_s:g} s" if mean_s < math.inf else ""
    target = f"all, within {longest_s:g} s" if longest_s < math.inf else target
    return _row(f"{folder}: `{cause.value}`, with no wrong name then or later", results, text, target, met)


def _injected(folder: str, results: Sequence[Result]) -> Iterator[Row]:
    for ice in sorted({ice for result in results for ice in result.injected}, key=lambda ice: -(ice.drag_mps2 or 0.0)):
        own = [result for result in results if ice in result.injected]
        where = own[0].flight.name if len(own) == 1 else folder
        for result in own if ice.drag_mps2 is None else ():
            stated = result.smallest_severity
            met = _met(stated is not None and stated <= _SMALLEST_SEVERITY)
            text = "none" if stated is None else f"{stated:.2f}"
            yield f"{result.flight.name}: the smallest ice stated", "", text, f"{_SMALLEST_SEVERITY:g} or less", met
        outcomes = [outcome for result in own for outcome in result.injected[ice]]
        met = _met(bool(outcomes) and sum(map(_is_found, outcomes)) >= _SHARE_FOUND * len(outcomes))
        target = f"`icing` first, within {ice.within_s:g} s, in {_SHARE_FOUND:.0%}"
        yield f"{where}: {_title(ice)}", "", _found(outcomes) if outcomes else "not run", target, met


def _title(ice: Ice) -> str:
    size = "the smallest ice stated" if ice.drag_mps2 is None else f"{ice.drag_mps2:g} m/s² of drag"
    return f"{size}, injected over {ice.grow_s:g} s"


def _is_found(outcome: Outcome) -> bool:
    return outcome.right and not outcome.false_alarms


def _found(outcomes: Sequence[Outcome]) -> str:
    delays_s = [one.delay_s or 0.0 for one in outcomes if _is_found(one)]
    failures = Counter(_failure(one) for one in outcomes if not _is_found(one))
    parts = [f"{len(delays_s)} of {len(outcomes)}" + (f", median {median(delays_s):.0f} s" if delays_s else "")]
    return "; ".join(parts + [f"{count} {failure}" for failure, count in failures.most_common()])


def _failure(outcome: Outcome) -> str:
    if outcome.error:
        return "ERROR"
    if outcome.false_alarms:
        return "alarmed before the onset"
    return f"`{outcome.wrong[1].value}`" if outcome.wrong else "`anomaly`" if outcome.anomaly else "missed"
