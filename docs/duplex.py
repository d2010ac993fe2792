"""Sends the comb and receives it on one full-duplex SDR, through GNU Radio 3.10 and SoapySDR.

What it receives goes to standard output as cf32. Run it with the system's Python, which has GNU Radio.
"""

import argparse
import json
import os
from pathlib import Path

from gnuradio import blocks, channels, gr, soapy

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("waveform", help="the name given to `lifesign comb --sample-format cf32 -o`")
parser.add_argument("--device", help="for SoapySDR, such as driver=bladerf; without it, a channel model stands in")
parser.add_argument("--tx-gain", type=float, default=30, help="in dB")
parser.add_argument("--rx-gain", type=float, default=20, help="in dB")
options = parser.parse_args()

description = json.loads(Path(f"{options.waveform}.sigmf-meta").read_text())
if description["global"]["core:datatype"] != "cf32_le":
    parser.error("the waveform is not cf32; write it again with --sample-format cf32")
rate_hz, carrier_hz = description["global"]["core:sample_rate"], description["captures"][0]["core:frequency"]

samples_out = os.dup(1)
os.dup2(2, 1)  # drivers print to standard output, which would spoil the samples
graph = gr.top_block()
waveform = blocks.file_source(gr.sizeof_gr_complex, f"{options.waveform}.sigmf-data", repeat=True)
output = blocks.file_descriptor_sink(gr.sizeof_gr_complex, samples_out)
if options.device:
    transmitter, receiver = (part(options.device, "fc32", 1, "", "", [""], [""]) for part in (soapy.sink, soapy.source))
    receiver.set_gain_mode(0, False)  # automatic gain would look like motion
    for radio, gain_db in ((transmitter, options.tx_gain), (receiver, options.rx_gain)):
        radio.set_sample_rate(0, rate_hz)
        radio.set_bandwidth(0, rate_hz)
        radio.set_frequency(0, carrier_hz)
        radio.set_gain(0, gain_db)
    graph.connect(waveform, transmitter)
    graph.connect(receiver, output)
else:  # a direct path and two still echoes, with the carrier 300 Hz off
    channel = channels.channel_model(0.003, 300 / rate_hz, 1.0, [0.4, 0, 0.05j, 0, 0, 0.02])
    graph.connect(waveform, channel, output)
graph.run()
