import itertools

import numpy as np
import pytest

from lifesign.kernels import TURN, Phase
from lifesign.kernels.phase import PHASE_ERROR_BUDGET_RAD

from support import as_complex, as_pairs


def test_arctangent_from_one_count_to_full_scale():
    rng = np.random.default_rng(0)
    corners = list(itertools.product([-(2**31), -32768, -2, -1, 0, 1, 3, 32767, 2**31 - 1], repeat=2))
    iq = np.r_[corners, rng.integers(-(2**31), 2**31, (5000, 2)) >> rng.integers(0, 31, (5000, 1))].astype(np.int32)
    angle_rad = Phase(len(iq))(iq) * (2 * np.pi / TURN)
    assert np.abs(np.angle(np.exp(1j * (angle_rad - np.angle(as_complex(iq)))))).max() < PHASE_ERROR_BUDGET_RAD


@pytest.mark.parametrize("channels", [1, 7, 64])
def test_unwrap_follows_many_turns_in_any_chunks(channels):
    rng = np.random.default_rng(1)
    iq = as_pairs(1e4 * np.exp(1j * np.cumsum(rng.uniform(-1, 3, (600, channels)), 0)), np.int32)
    plan = Phase(channels)
    whole = plan(iq)
    assert (
        np.abs(whole * (2 * np.pi / TURN) - np.unwrap(np.angle(as_complex(iq)), axis=0)).max() < PHASE_ERROR_BUDGET_RAD
    )
    plan.reset()
    assert np.array_equal(np.concatenate([plan(part) for part in np.split(iq, [0, 1, 34, 34, 333])]), whole)


def test_wrong_input_is_refused():
    for iq in (np.zeros((4, 3, 2), np.int16), np.zeros((4, 2, 2), np.int32), np.zeros((4, 3), complex)):
        with pytest.raises((TypeError, ValueError), match="iq must"):
            Phase(3)(iq)
