import numpy as np
import pytest

from lifesign.edge.dsp.vectors import unit
from lifesign.edge.identity.straying import Straying
from lifesign.edge.identity.visits import Person

FEATURES, LEARNT_SPREAD = 64, 0.04
PRIOR = np.full(FEATURES, LEARNT_SPREAD)


def embedding(rng, centre, spread):
    return unit(centre + rng.normal(0, spread, FEATURES))


def person(rng, centre, spread, visits=3):
    return Person([[embedding(rng, centre, spread)[None]] for _ in range(visits)])


def shares_too_far(spread, visits=3, galleries=200):
    """Of a lone member's later visits, and of strangers'."""
    rng, answers = np.random.default_rng(1), []
    for _ in range(galleries):
        own, other = unit(rng.normal(size=(2, FEATURES)))
        straying = Straying([person(rng, own, spread, visits)], [], PRIOR)
        answers.append([straying.is_too_far(embedding(rng, centre, spread))[0] for centre in (own, other)])
    return np.mean(answers, 0)


@pytest.mark.parametrize("spread", [LEARNT_SPREAD / 10, LEARNT_SPREAD, 1.5 * LEARNT_SPREAD])
def test_a_stranger_is_too_far_and_the_member_is_not(spread):
    member, stranger = shares_too_far(spread)
    assert member < 0.03
    assert stranger > 0.95


def test_people_who_vary_far_more_than_the_network_learnt_are_not_ruled_out():
    member, _ = shares_too_far(5 * LEARNT_SPREAD)
    assert member < 0.03


def test_single_visits_rule_nobody_out():
    assert not shares_too_far(5 * LEARNT_SPREAD, visits=1).any()
