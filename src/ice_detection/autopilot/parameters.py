"""Reads the autopilot's parameters by name. It never writes one."""

import math
from collections.abc import Callable, Iterable

from ice_detection.autopilot.identity import Message
from ice_detection.autopilot.peer import Peer

_BURST, _SPACING_S = 4, 0.08  # gentle enough for a slow serial link
_ANSWER_S = 1.0
_TRIES = 4  # an autopilot does not answer for a name that it lacks
_ABSENT_RETRY_S = 120.0
_WATCH_S = 5.0
_FRESH_S = 3 * _WATCH_S


class ParameterReader:
    """Reads `names()` once, and `watched` over and over, since a ground station may change those in flight.

    `names` is asked again as answers come in. The values themselves are kept by `Telemetry`.
    """

    def __init__(self, peer: Peer, names: Callable[[], Iterable[str]], watched: Iterable[str] = ()) -> None:
        self.settled = False  # every name has been answered or given up once
        self._peer = peer
        self._names = names
        self._watched = tuple(watched)
        self._answered_s: dict[str, float] = {}
        self._asked: dict[str, tuple[float, int]] = {}  # when, and how often without an answer
        self._next_s = -math.inf

    def handle(self, message: Message, now_s: float) -> None:
        if message.get_type() == "PARAM_VALUE":
            self._answered_s[message.param_id] = now_s
            self._asked.pop(message.param_id, None)

    def is_fresh(self, name: str, now_s: float) -> bool:
        return now_s - self._answered_s.get(name, -math.inf) < _FRESH_S

    def poll(self, now_s: float) -> None:
        if now_s < self._next_s:
            return
        waiting, sent = False, 0
        for name in (*self._watched, *self._names()):
            answered_s = self._answered_s.get(name)
            if answered_s is not None and (name not in self._watched or now_s - answered_s < _WATCH_S):
                continue
            asked_s, tries = self._asked.get(name, (-math.inf, 0))
            absent = answered_s is None and tries >= _TRIES
            if now_s - asked_s >= (_ABSENT_RETRY_S if absent else _ANSWER_S):
                self._peer.mav.param_request_read_send(*self._peer.address, name.encode(), -1)
                self._asked[name], asked_s, sent = (now_s, tries + 1), now_s, sent + 1
                if sent == _BURST:
                    self._next_s = now_s + _SPACING_S
                    return
            waiting |= answered_s is None and (not absent or now_s - asked_s < _ANSWER_S)
        self.settled |= not waiting
        self._next_s = now_s + _ANSWER_S / 4
