"""demo."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import click

from ..output import say, say_json
from .shared.help import Sectioned
from .shared.options import example, json_option


def _trials() -> Iterator[tuple[str, str, str, bool]]:
    """The scene, the truth, the answer, and whether they agree."""
    from lifesign.edge import activity, chest, gait, heart, life
    from lifesign.edge.identity import Recogniser, samples_of
    from lifesign.edge.sim import simulate
    from lifesign.edge.words import activity_words, heart_words, life_words

    from ..learning.shared.simulated import light_radar
    from .gait import gait_words
    from .identity import identity_words, verification_words

    def near(truth: dict[str, Any], result: Any, **tolerances: float) -> bool:
        return all(
            abs((getattr(result, name) or 0) - truth[name]) <= most
            for name, most in tolerances.items()
            if name in truth
        )

    def run(scene: str, job: Callable[[Any], Any], **settings: Any) -> tuple[dict[str, Any], Any]:
        simulation = simulate(scene, **settings)
        return simulation.truth, job(simulation.chunks)

    searches: dict[str, tuple[str, dict[str, Any]]] = {
        "detect: a room, 60 GHz": ("breathing", {}),
        "detect: rubble, 1.3 GHz": ("rubble", {}),
        "detect: beside a tarpaulin": ("rubble", {"tarpaulin_m": 9}),
        "detect: rubble, from a hover": ("rubble", {"sway_m": 0.02}),
        "detect: empty, from a hover": ("rubble", {"buried": 0, "sway_m": 0.02}),
        "detect: empty rubble": ("rubble", {"buried": 0}),
        "detect: a passer-by": ("rubble", {"buried": 0, "passer_by_m": 15}),
    }
    for title, (scene, settings) in searches.items():
        truth, found = run(scene, life.detect, **settings)
        where = (
            f" at {truth['range_m']:.2f} m, breathing {truth['breaths_per_min']:.1f}/min" if "range_m" in truth else ""
        )
        agrees = found.verdict == truth["verdict"] and near(
            truth, found, breaths_per_min=1.5, range_m=1.5 if scene == "rubble" else 0.1
        )
        agrees |= "sway_m" in settings and found.cause == "sway"  # it cannot tell, and says so
        yield title, truth["verdict"] + where, life_words(found)[0].partition(":")[0], agrees

    truth, heard = run("heart", heart.listen)
    yield (
        "heart",
        f"heart {truth['beats_per_min']:.0f}/min at {truth['range_m']:.2f} m",
        heart_words(heard)[0],
        near(truth, heard, beats_per_min=3),
    )
    truth, walked = run("walk", gait.analyse, style="one_limp")
    agrees = near(truth, walked, speed_mps=0.05, steps_per_s=0.05) and walked.style == truth["style"]
    yield (
        "gait",
        f"{truth['speed_mps']:.2f} m/s, {truth['steps_per_s']:.2f} steps/s, one_limp",
        f"{gait_words(walked)[0]}, {walked.style}",
        agrees,
    )
    for scene, job in (("walk", activity.recognise), ("fall", activity.recognise), ("chest", chest.recognise_posture)):
        truth, seen = run(scene, job)
        yield (
            f"activity: {'an IMU' if scene == 'chest' else 'a radar'}",
            truth["label"],
            activity_words(seen)[0],
            seen.label == truth["label"],
        )

    radars = {"walk": light_radar("gait").cfg, "heart": light_radar("heart-sound").cfg}

    def visit(person: int, seed: int, *scenes: str) -> list[Any]:
        return [
            sample
            for scene in scenes
            for sample in samples_of(simulate(scene, radars.get(scene), person=person, seed=10 * person + seed).chunks)
        ]

    entries = [
        (f"person {person}", "", sample)
        for person in (1, 2, 3, 4)
        for seed in (1, 2, 3)
        for sample in visit(person, seed, "walk", "heart")
    ]
    entries += [("person 1", "", sample) for seed in (1, 2, 3) for sample in visit(1, seed, "chest")]
    recogniser = Recogniser(entries)
    for person, name in ((2, "person 2"), (5, None)):
        who = recogniser.identify(visit(person, 5, "walk", "heart"))
        yield "identify: gait and heart", name or "a stranger", identity_words(who)[0], who.name == name
    checked = recogniser.verify("person 1", visit(1, 5, "chest"))
    yield "verify: a chest IMU", "the wearer", verification_words(checked)[0], checked.accepted


@click.command(cls=Sectioned, epilog=example("demo"))
@json_option
def demo(as_json: bool) -> None:
    """Run every job on simulated scenes, and show the truth beside each answer."""
    if not as_json:
        say("Simulated scenes, from raw samples through the real pipeline.", "", f"{'':30}{'truth':42}answer")
    for title, truth, answer, agrees in _trials():
        line = {"scene": title, "truth": truth, "answer": answer, "agrees": bool(agrees)}
        say_json(line) if as_json else say(f"{title:30}{truth:42}{answer}" + "  <- WRONG" * (not agrees))
    if not as_json:
        say("", "To see a scene live in a browser, run:", f"  {_own_command()} watch sim://breathing")


def _own_command() -> str:
    """As the user can type it here: `make demo` runs it from a folder that is not on the PATH."""
    is_found = shutil.which("lifesign") is not None or Path(sys.argv[0]).name != "lifesign"
    return "lifesign" if is_found else shlex.quote(os.path.relpath(sys.argv[0]))
