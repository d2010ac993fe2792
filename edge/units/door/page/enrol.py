"""The part of the door's page that enrols, as one browser sees it."""

from ....identity import ENOUGH_BACKGROUND, ENOUGH_VISITS
from ...home.history import local_time, sentences
from ...home.settings import Stand
from ...web.access import Login
from ...web.html import Html, joined, tag
from ...web.view import Action, form
from ..enrolling import MOST_VISITS, Desk, Enrolment, Offer
from ..visitor import LISTEN_S
from .words import why


def actions(desk: Desk, login: Login) -> dict[str, Action]:
    def begin(name: str | None, fields: dict[str, str]) -> str:
        if not fields.get("visits", "").isdecimal():
            raise ValueError("give the number of visits")
        desk.begin(login, name, int(fields["visits"]))
        return ""

    def own() -> Enrolment:
        if not (enrolment := desk.current()) or enrolment.owner is not login:
            raise ValueError("only the browser that began an enrolment can finish it")
        return enrolment

    def numbers(fields: dict[str, str]) -> list[int]:
        return [int(word) for word in fields.get("visits", "").split() if word.isdecimal()]

    def store(fields: dict[str, str]) -> str:
        desk.store(own(), numbers(fields))
        return ""

    def discard(fields: dict[str, str]) -> str:
        desk.discard(own(), numbers(fields))
        return ""

    def cancel(_: dict[str, str]) -> str:
        desk.end(desk.current(), "it was stopped")  # by anyone, since that stores nothing
        return ""

    return {
        "enrol": lambda fields: begin(fields.get("name", "").strip(), fields),
        "background": lambda fields: begin(None, fields),
        "confirm": store,
        "discard": discard,
        "cancel": cancel,
    }


def forms() -> Html:
    def beginning(title: str, path: str, first: Html, visits: int) -> Html:
        count = tag("label", "Visits", tag("input", name="visits", type="number", min=1, max=MOST_VISITS, value=visits))
        return tag("details", tag("summary", title), form(path, first, count, tag("button", "Begin")))

    name = tag("label", "Name", tag("input", name="name", required=True, maxlength=1000, autocomplete="off"))
    who = f"{ENOUGH_BACKGROUND} or more people who are not to be admitted come {ENOUGH_VISITS} times each. "
    note = tag("p.note", who, "That shows the door what strangers look like. No names are kept.")
    return joined(
        beginning("A person", "do/enrol", name, ENOUGH_VISITS),
        beginning("The background", "do/background", note, ENOUGH_VISITS * ENOUGH_BACKGROUND),
    )


def steps(enrolment: Enrolment | None, login: Login, stand: Stand) -> Html:
    if not enrolment or (enrolment.ending and enrolment.owner is not login):
        return Html()
    who, held = enrolment.name or "the background", dict(enrolment.held)
    if enrolment.stored:
        return tag("div.verdict.good", f"Enrolled {who}")
    if enrolment.ending:
        return joined(tag("div.verdict.movement", "Nothing was stored"), tag("p", sentences(enrolment.ending)))
    stop = form("do/cancel", tag("button.plain", "Discard all" if held else "Stop"))
    if enrolment.owner is not login:
        return joined(tag("p", f"Someone else is enrolling {who}. Only they can store the visits."), stop)
    is_done = bool(enrolment.stopped) or not enrolment.visits_left
    title = f"Were these visits {who}'s?" if is_done else f"Visit {len(held) + 1} of {enrolment.wanted}, for {who}"
    flaw = enrolment.offers and enrolment.offers[-1].reason
    store = form("do/confirm", _naming(*held), tag("button", f"Store {len(held)} as {who}", style_as="wrapped"))
    return joined(
        tag("div.verdict.enrolled", title),
        tag("progress", value=len(held), max=enrolment.wanted),
        enrolment.stopped and tag("p.worry", sentences(enrolment.stopped)),
        (flaw and tag("p.worry", "The last visit did not count. ", why(flaw))) or None,
        None if is_done else _instructions(stand),
        (_held(number, offer) for number, offer in held.items()),
        tag("div.buttons", store if held else None, stop),
    )


def _instructions(stand: Stand) -> Html:
    lines = (
        f"Start {max(7, stand.range_m + 5):g} m away, with nobody else in front of the radar.",
        "Walk straight to the door, as you usually do.",
        f"Stop {stand.range_m:g} m from the radar, and stand still for {LISTEN_S:g} s.",
        "Walk away.",
    )
    note = "The door stays locked meanwhile. Nothing is stored until you say so here."
    return joined(tag("ol", (tag("li", line) for line in lines)), tag("p.note", note))


def _naming(*numbers: int) -> Html:
    return tag("input", type="hidden", name="visits", value=" ".join(map(str, numbers)))


def _held(number: int, offer: Offer) -> Html:
    traits = " and ".join({"gait": "walk"}.get(sample.trait, sample.trait) for sample in offer.visit.samples)
    advice = (tag("div.worry", sentences(line)) for line in offer.advice)
    about = tag("div", tag("strong", local_time(offer.time)), tag("div.note", f"Gave the {traits}."), advice)
    return form("do/discard", about, _naming(number), tag("button.plain", "Discard"), style_as="row")
