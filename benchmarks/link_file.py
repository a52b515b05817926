"""A file through `turbomimo transmit`, GNU Radio's channel models and `turbomimo receive`.

Each run has its own multipath over the whole cyclic prefix, an unknown delay and random gaps.
"""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np

from link_air import SHAPES, multipath, noise_voltage, propagate, unit_noise, with_gaps
from turbomimo.commands import main as turbomimo
from turbomimo.link import BurstTransmitter

# Gain, carrier offset in subcarriers, clock offset in ppm.
CONDITIONS = ((1e-4, 0.4, 20), (1e4, -0.4, -20))


def arrives_whole(folder, nt, nr, size, gain, carrier_offset, clock_ppm, snr_db=12.0, seed=0):
    rng = np.random.default_rng([seed, nt, nr])
    original, copy = folder / "original", folder / "copy"
    original.write_bytes(rng.bytes(size))
    sent_files = [str(folder / f"sent{a}.cf32") for a in range(nt)]
    received_files = [str(folder / f"received{a}.cf32") for a in range(nr)]
    turbomimo(["transmit", str(original), *sent_files, "--raw"])

    transmitter = BurstTransmitter(nt)
    sent = np.array([np.fromfile(name, np.complex64) for name in sent_files])
    step = transmitter.burst_length(1500)
    stream, _ = with_gaps(rng, np.hsplit(sent, range(step, sent.shape[1], step)), 3000)
    arrived = propagate(stream, multipath(rng, nt, nr), carrier_offset, clock_ppm)
    arrived += noise_voltage(snr_db, transmitter) * unit_noise(nr, arrived.shape[1], seed)
    for row, name in zip(arrived, received_files, strict=True):
        (row * np.float32(gain)).tofile(name)
    status = turbomimo(["receive", *received_files, str(copy)])
    return status == 0 and copy.read_bytes() == original.read_bytes()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bytes", type=int, default=1 << 20, help="size of the file")
    parser.add_argument("--snr", type=float, default=12.0, help="in dB")
    options = parser.parse_args()
    outcomes = []
    for nt, nr in SHAPES:
        for seed, (gain, offset, ppm) in enumerate(CONDITIONS):
            with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
                whole = arrives_whole(
                    Path(folder), nt, nr, options.bytes, gain, offset, ppm, options.snr, seed
                )
            outcomes.append(whole)
            print(
                f"{nt} into {nr}, gain {gain:.0e}, {offset:+} subcarrier, {ppm:+} ppm: "
                f"{'whole' if whole else 'DAMAGED'}",
                flush=True,
            )
    return not all(outcomes)


if __name__ == "__main__":
    raise SystemExit(main())
