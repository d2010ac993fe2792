"""The likelihood ratio on people drawn as plain vectors, whose three spreads are known."""

from dataclasses import replace

import numpy as np
import pytest

from lifesign.edge.identity.matching import Matcher
from lifesign.edge.identity.ratio import Prior, threshold

FEATURES = 16  # a squared distance in so many has the prior's scatter
TRUE = np.array([0.6, 0.15, 1.0])
PRIOR = Prior(TRUE, doubts=(0.4, 0.3, 0.3), downward_doubts=(0.8, 1.5, 0.4), scatter=0.35)


def drawn(rng, spread, *shape):
    return rng.normal(0, np.sqrt(spread / FEATURES), (*shape, FEATURES))


def visit(rng, person, windows=12, spreads=TRUE):
    return person + drawn(rng, spreads[1]) + drawn(rng, spreads[2], windows)


def gallery(rng, others, spreads=TRUE, prior=PRIOR):
    people = drawn(rng, spreads[0], 1 + others)
    member, *background = ([visit(rng, person, 12, spreads) for _ in range(3)] for person in people)
    return people[0], Matcher({"Ada": member}, background, prior, adapts=False)


def answers(others, windows=12, spreads=TRUE, strangers=0.04):
    """For the member and for strangers: the shares admitted, and the shares denied."""
    rng, found = np.random.default_rng(1), []
    for _ in range(60):
        member, matcher = gallery(rng, others, spreads)
        for pair in ([member, stranger] for stranger in drawn(rng, spreads[0], 10)):
            probes = [visit(rng, person, windows, spreads) for person in pair]
            ratios = [matcher.ratios(matcher.distances(probe), windows)["Ada"] for probe in probes]
            found.append([[sign * each.log > threshold(each.worth, strangers) for each in ratios] for sign in (1, -1)])
    return np.mean(found, 0)


def test_a_large_gallery_shows_its_spreads_whatever_the_prior():
    wrong = replace(PRIOR, spreads=TRUE * [0.6, 1.5, 1.5])
    _, matcher = gallery(np.random.default_rng(1), 30, prior=wrong)
    assert matcher.spreads.values == pytest.approx(TRUE, rel=0.25)


@pytest.mark.parametrize("others", [0, 4])
@pytest.mark.parametrize("windows", [1, 3, 12])
def test_strangers_stay_out_and_members_are_seldom_denied_at_any_length(others, windows):
    (_, strangers), (members_denied, _) = answers(others, windows)
    assert strangers <= 0.06  # 600 tries leave 2 points to chance
    assert members_denied <= 0.07


def test_a_longer_visit_admits_more_members():
    short, long = (answers(4, windows)[0, 0] for windows in (1, 12))
    assert long > max(0.85, short + 0.25)


def test_a_background_shows_that_people_are_more_alike_than_the_model_expects():
    assert answers(4, spreads=TRUE * [0.2, 1, 1])[0, 1] <= 0.08


@pytest.mark.parametrize("strangers", [0.001, 0.04, 0.3])
def test_the_threshold_holds_for_any_worth(strangers):
    rng = np.random.default_rng(1)
    for worth in (0.2, 1, 2, 3, 5, 9):
        ratios = rng.normal(-(worth**2) / 2, worth, 200_000)  # of strangers, if the model is right
        assert np.mean(ratios > threshold(worth, strangers)) <= 1.2 * strangers
