import numpy as np
import pytest

from lifesign.kernels import Unpack


def wire_words(adc, lanes, real, q_first, reordered):
    """The layouts of TI's application note SWRA581B, word by word."""
    parts = [0] if real else [1, 0] if q_first else [0, 1]
    words = []
    for chirp in adc:
        if lanes == 4:
            for sample in np.pad(chirp, ((0, 4 - len(chirp)), (0, 0), (0, 0))).transpose(1, 0, 2):
                words += list((sample[:, parts] if reordered else sample[:, parts].T).ravel())
        else:
            for two in chirp.reshape(-1, 2, 2):
                words += list((two[:, parts] if reordered else two[:, parts].T).ravel())
    return np.array(words, np.int16)


@pytest.mark.parametrize(("lanes", "receivers"), [(2, 1), (2, 4), (4, 3), (4, 4)])
@pytest.mark.parametrize(("real", "q_first"), [(False, False), (False, True), (True, False)])
@pytest.mark.parametrize(
    ("reordered", "toggled", "bits"), [(False, False, 16), (True, True, 16), (False, False, 12), (True, False, 14)]
)
def test_every_layout(lanes, receivers, real, q_first, reordered, toggled, bits):
    adc = np.random.default_rng(0).integers(-(2 ** (bits - 1)), 2 ** (bits - 1), (3, receivers, 18, 2), dtype=np.int16)
    adc[0, 0, 0] = -(2 ** (bits - 1))
    adc[..., 1] *= not real
    wire = (wire_words(adc, lanes, real, q_first, reordered).view(np.uint16) & (2**bits - 1)) ^ (0x8000 * toggled)
    plan = Unpack(
        18, range(receivers), lanes=lanes, bits=bits, real=real, q_first=q_first, reordered=reordered, toggled=toggled
    )
    assert np.array_equal(plan(wire.view(np.int16)), adc)


def test_part_of_a_chirp_is_refused():
    with pytest.raises(ValueError, match="whole chirps"):
        Unpack(16, [0])(np.zeros(40, np.int16))
