"""How the frames that a library takes are laid out. It is built in, while Python's readers learn it from the data."""

import logging
from dataclasses import replace
from pathlib import Path

from lifesign.edge.signals import Frames, peek
from lifesign.edge.sources import SourceOptions, open_source
from lifesign.firmware_cfg import Config
from lifesign.kernels import FifoOrder, WordOrder
from lifesign.kernels.word_order import Order

from ..profiling.captures import sent_order

_ADC_BUFFER_STEP_WORDS = 8  # TI's SDK begins each receiver's samples on a multiple of 16 bytes


def order_for(config: Config, adc_buffer: bool, like: Path | None) -> Order:
    geometry = config.geometry
    if adc_buffer and (geometry.chip or like):
        raise ValueError(f"{'a capture' if like else 'this chip'} has no ADC buffer; leave --adc-buffer out")
    if adc_buffer:
        coding: dict = {"bits": geometry.bits, "real": geometry.real, "q_first": config.q_first, "reordered": True}
        padding = -geometry.samples * (1 if geometry.real else 2) % _ADC_BUFFER_STEP_WORDS
        return WordOrder(geometry.samples, [0], transmitters=geometry.antennas, padding_words=padding, **coding)
    if not (geometry.chip or geometry.real) and config.lanes == 2 and geometry.samples * geometry.receivers % 2:
        raise ValueError("two lanes split these chirps in mid-pair; use an even number of samples, or --adc-buffer")
    return _order_in(like, config) if like else _likely_order(config)


def _order_in(capture: Path, config: Config) -> Order:
    try:
        with open_source(capture, SourceOptions(cfg=config)) as source:
            first, _ = peek(source)
    except (OSError, ValueError) as error:
        raise ValueError(f"{capture}: {error}") from error
    if not isinstance(first, Frames) or not (order := first.as_sent.order):
        raise ValueError(f"{capture} does not hold frames as they were sent; name a capture card's own file")
    return order


def _likely_order(config: Config) -> Order:
    order = sent_order(config)
    if isinstance(order, FifoOrder):
        return order
    has_idle_lanes = order.lanes == 4 and len(config.receivers) < 4
    if has_idle_lanes or order.header_words:
        unknown = "which lanes are idle" if has_idle_lanes else "how long a chirp's header is"
        logging.getLogger("lifesign").warning(
            "the configuration does not say %s; check the layout in lifesign.h, or give --like CAPTURE", unknown
        )
    return replace(order, receivers=config.receivers)


def layout_words(order: Order) -> str:
    """For the header."""
    if isinstance(order, FifoOrder):
        return (
            "A loop is one chirp, as the FIFO gives it: the antennas take turns, and two unsigned 12-bit samples fill "
            "three bytes."
        )
    first, second = "QI" if order.q_first else "IQ"
    if order.lanes == 4:
        parts = "four words" if order.real else f"four words of {first} and then four of {second}"
        samples = f"for each sample, {parts}, of which numbers {list(order.receivers)} hold the receivers"
    else:
        pairs = f"{first}, {second}" if order.reordered else f"{first}(n), {first}(n+1), {second}(n), {second}(n+1)"
        whose = "its samples" if order.reordered else "each receiver's samples in turn"
        samples = f"{whose}, as {'real values' if order.real else pairs}"
    chirps = "each antenna's own chirp, one after another" if order.reordered else "a chirp from each transmitter"
    return (
        f"A loop holds {chirps}. A chirp has {order.header_words} words of header; then {samples}; then "
        f"{order.padding_words} of padding. The low {order.bits} bits of a word count."
    )
