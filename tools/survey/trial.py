"""How well people are placed on simulated sites: python -m lifesign.tools.survey.trial --help."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass

import click

from lifesign.edge.sim.sites import Buried, Site, miss_m, simulate_site
from lifesign.edge.units.search.locating import Located, locate

from ..output import progress, say, table_lines

NEAR_ENOUGH_M = 3.0
CASES = {
    "standard": Site(),
    "surrounded": Site(evenly=True),
    **{f"index-{index:g}": Site(index=(index, index)) for index in (1.0, 1.5, 2.0, 2.5, 3.0)},
    "exact-ranges": Site(range_error_m=0, path_error=0, relief_m=0),
    "rough": Site(range_error_m=1, path_error=0.1, relief_m=1.5),
    "hovering": Site(height_m=(1, 4)),
    "refracted": Site(refracted=True),
    "shared-gps-error": Site(gps_error_m=0.5, shared_gps_error_m=0.87),
    "stray": Site(strays=1),
    "one-side": Site(arc_deg=180),
    "one-quarter": Site(arc_deg=90),
    "line": Site(on_line=True),
    "one-place": Site(arc_deg=0, away_m=(6, 6)),
    "one-spot": Site(spots=1),
    "two-spots": Site(spots=2),
    "three-spots": Site(spots=3),
    "two-people": Site(people=2),
    "three-people": Site(people=3),
    "three-people-12-spots": Site(people=3, spots=12),
}


@dataclass(frozen=True)
class Score:
    """Shares of the people whom any spot heard, and medians."""

    near: float
    held: float
    miss_m: float
    radius_m: float
    depth_miss_m: float
    depth_held: float
    grouped: float
    """The share of sites where every person has all their finds and no other."""
    counted: float
    """The share of sites with as many people as were heard; a stray may be one more."""


def trial(site: Site, seeds: Iterable[int]) -> Score:
    pairs, grouped, counted = [], [], []
    for seed in seeds:
        spots, buried = simulate_site(site, seed)
        heard = [person for person in buried if person.finds]
        located = locate(spots, plan=False)
        matches = [(person, _match(person, located)) for person in heard]
        pairs += matches
        grouped.append(all(_finds(answer) == person.finds for person, answer in matches))
        counted.append(0 <= len(located) - len(heard) <= site.strays)
    misses_m = [miss_m(person, answer.latitude_deg or 0, answer.longitude_deg or 0) for person, answer in pairs]
    radii_m = [answer.radius_m or 0 for _, answer in pairs]
    depths_m = [(person.depth_m, *(answer.depth_span_m or (0, 0))) for person, answer in pairs]
    return Score(
        near=statistics.mean(miss <= NEAR_ENOUGH_M for miss in misses_m),
        held=statistics.mean(miss <= radius for miss, radius in zip(misses_m, radii_m, strict=True)),
        miss_m=statistics.median(misses_m),
        radius_m=statistics.median(radii_m),
        depth_miss_m=statistics.median(abs(person.depth_m - (answer.depth_m or 0)) for person, answer in pairs),
        depth_held=statistics.mean(shallow <= depth <= deep for depth, shallow, deep in depths_m),
        grouped=statistics.mean(grouped),
        counted=statistics.mean(counted),
    )


def _finds(answer: Located) -> set[tuple[int, float | None]]:
    return set(zip(answer.spots, answer.ranges_m, strict=True))


def _match(person: Buried, located: list[Located]) -> Located:
    """By their finds, not by their place, which would flatter."""
    return max(located, key=lambda answer: len(_finds(answer) & person.finds))


@click.command()
@click.argument("cases", nargs=-1, type=click.Choice(list(CASES)))
@click.option("--sites", type=click.IntRange(1), default=200, show_default=True, help="Sites for each case.")
@click.option("--seed", type=click.IntRange(0), default=0, show_default=True, help="That of the first site.")
def main(cases: tuple[str, ...], sites: int, seed: int) -> None:
    """Place the people of simulated sites, and print how well that went."""
    rows = [["simulated", "within 3 m", "in radius", "miss", "radius", "depth miss", "in span", "grouped", "counted"]]
    for name in cases or CASES:
        score = trial(CASES[name], progress(range(seed, seed + sites), name))
        lengths = (f"{length_m:.1f} m" for length_m in (score.miss_m, score.radius_m, score.depth_miss_m))
        shares = (f"{share:.0%}" for share in (score.depth_held, score.grouped, score.counted))
        rows.append([name, f"{score.near:.0%}", f"{score.held:.0%}", *lengths, *shares])
    say(*table_lines(rows))


if __name__ == "__main__":
    main()
