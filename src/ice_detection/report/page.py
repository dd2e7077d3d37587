"""The frame and the parts of a page. Every string is escaped unless it is already `Html`."""

import html
from collections.abc import Iterable, Sequence

from ice_detection.monitor.status import State

# Told apart with the common kinds of colour blindness; each also appears with its name.
COLOURS = {
    State.UNAVAILABLE: "#9aa3ad",
    State.LEARNING: "#c9b458",
    State.CLEAN: "#009e73",
    State.ICING: "#0072b2",
    State.THRUST_FAULT: "#d55e00",
    State.ELEVATOR_FAULT: "#cc79a7",
    State.AILERON_FAULT: "#882255",
    State.RUDDER_FAULT: "#6a4fb3",
    State.AIRSPEED_FAULT: "#8c510a",
    State.ANOMALY: "#e69f00",
}

_STYLE = """
body { margin: 0; background: #f4f6f8; color: #1c2530; font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 62rem; margin: 0 auto; padding: 1rem; }
header, section { background: #fff; border-radius: 8px; padding: 1rem 1.4rem; margin-bottom: 1rem; }
header { border-left: 10px solid; }
h1 { font-size: 1.9rem; line-height: 1.2; margin: .2rem 0 .6rem; }
h2 { font-size: 1.2rem; margin: 0 0 .3rem; }
p { margin: .4rem 0; overflow-wrap: anywhere; }
code { background: #eef1f4; padding: 0 .25em; border-radius: 3px; }
.quiet, dt, th { color: #566270; font-size: .9rem; font-weight: normal; }
dl { display: grid; grid-template-columns: repeat(auto-fit, minmax(9rem, 1fr)); gap: .8rem; margin: 1rem 0 .2rem; }
dd { margin: 0; font-size: 1.3rem; font-weight: 600; }
.wide { overflow-x: auto; }
svg { display: block; width: 100%; height: auto; }
table { border-collapse: collapse; width: 100%; margin-top: .5rem; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .3rem 1rem .3rem 0; border-bottom: 1px solid #e3e7eb; }
td:not(:last-child) { white-space: nowrap; }
li { overflow-wrap: anywhere; }
.dot { display: inline-block; width: .75em; height: .75em; border-radius: 50%; margin-right: .4em; }
@media print { body { background: none; } section { break-inside: avoid; } }
"""


class Html(str):
    """Markup that this package made, which is not escaped again."""


def tag(name: str, *children: str, **attributes: str) -> Html:
    given = "".join(f' {key.rstrip("_")}="{html.escape(value)}"' for key, value in attributes.items())
    return Html(f"<{name}{given}>{''.join(map(_escaped, children))}</{name}>")


def document(title: str, *parts: str) -> str:
    # The policy is a second guard, after escaping: the page can run no script and fetch nothing.
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        f"{tag('title', title)}<style>{_STYLE}</style></head><body>{tag('main', *parts)}</body></html>\n"
    )


def banner(state: State, subject: str, headline: str, lines: Iterable[str], figures: Iterable[tuple[str, str]]) -> Html:
    facts = (tag("div", tag("dt", label), tag("dd", value)) for label, value in figures)
    parts = (note(subject), tag("h1", headline), *(paragraph(line) for line in lines if line), tag("dl", *facts))
    return tag("header", *parts, style=f"border-color: {COLOURS[state]}")


def section(title: str, explanation: str, *parts: str) -> Html:
    return tag("section", tag("h2", title), note(explanation), *parts)


def paragraph(text: str) -> Html:
    """Words between backticks are set as code."""
    return tag("p", *(tag("code", part) if index % 2 else part for index, part in enumerate(text.split("`"))))


def note(text: str) -> Html:
    return tag("p", text, class_="quiet") if text else Html()


def bullets(items: Sequence[str]) -> Html:
    return tag("ul", *(tag("li", item) for item in items)) if items else Html()


def table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> Html:
    body = [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    heading = tag("tr", *(tag("th", cell) for cell in head))
    return tag("div", tag("table", heading, *body), class_="wide") if body else Html()


def state_label(state: State) -> Html:
    return tag("span", tag("span", class_="dot", style=f"background: {COLOURS[state]}"), state.value)


def _escaped(text: str) -> str:
    # A file name need not be valid Unicode.
    return text if isinstance(text, Html) else html.escape(text.encode(errors="replace").decode())
