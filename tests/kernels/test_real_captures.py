import numpy as np
import pytest

from lifesign.edge.sources import SourceOptions, open_source, read_config
from lifesign.kernels import RangeFFT

from support import CAPTURES, as_complex, needs_data, sqnr_db

pytestmark = needs_data


def samples_of(name):
    path = CAPTURES[name]
    with open_source(path, SourceOptions(cfg=read_config(path.with_name("chirp.cfg")))) as source:
        return np.concatenate([frames.adc for frames in source])


@pytest.mark.parametrize("name", CAPTURES)
@pytest.mark.parametrize("taper", [np.hanning, np.ones])
def test_60_db_on_each_capture(name, taper):
    adc = samples_of(name)
    window = taper(adc.shape[-2])
    plan = RangeFFT(len(window), window)
    assert sqnr_db(plan(adc).to_complex(), np.fft.fft(as_complex(adc) * window, plan.size)) > 60


def test_added_displacement_noise_is_far_under_heart_sounds():
    adc, window = samples_of("breathing")[:, 0], np.hanning(100)
    ratio = RangeFFT(100, window)(adc).to_complex()[..., 9] / np.fft.fft(as_complex(adc) * window, 128)[..., 9]
    assert np.angle(ratio).std() * 4900 / (4 * np.pi) < 0.2  # µm, at a wavelength of 4.9 mm
