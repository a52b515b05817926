"""Sionna's turbo receiver on saved frames. peers.py runs this with the Python of .venv-peers.

python peer_sionna.py FRAMES.npz RESULT.npz ml|mmse-pic
"""

import sys
import time

import numpy as np
import sionna
import torch
from sionna.phy.fec.ldpc import LDPCBPDecoder
from sionna.phy.mimo import MaximumLikelihoodDetector, MMSEPICDetector

TURBO_ITERATIONS, DECODER_ITERATIONS = 3, 30
BATCH_SIZES = (16, 32, 64, 128, 256)


def main(frames_path: str, result_path: str, name: str) -> None:
    torch.set_num_threads(1)
    torch.set_grad_enabled(False)
    frames = np.load(frames_path)
    all_y, all_h = torch.from_numpy(frames["y"]), torch.from_numpy(frames["h"])
    nr, nt = all_h.shape[2:]
    covariance = float(frames["noise_var"]) * torch.eye(nr, dtype=torch.complex64)
    qpsk = {"constellation_type": "qam", "num_bits_per_symbol": 2}
    if name == "ml":
        detector = MaximumLikelihoodDetector("bit", "maxlog", nt, **qpsk)
    else:
        detector = MMSEPICDetector("bit", "maxlog", **qpsk)
    decoder = LDPCBPDecoder(frames["parity_check"], hard_out=False, num_iter=DECODER_ITERATIONS)

    def receive(y: torch.Tensor, h: torch.Tensor) -> np.ndarray:
        prior = torch.zeros(*y.shape[:2], nt, 2)
        for _ in range(TURBO_ITERATIONS):
            llr = detector(y, h, covariance, prior)
            if name == "ml":  # it gives the posterior; MMSE-PIC gives the extrinsic part
                llr = llr - prior
            llr = llr.reshape(len(y), -1).clamp(-20, 20)  # as the decoder does
            posterior = decoder(llr)
            prior = (posterior - llr).reshape(prior.shape)
        return (posterior > 0).numpy()

    def timed(batch: int, count: int) -> tuple[np.ndarray, float]:
        batches = zip(all_y[:count].split(batch), all_h[:count].split(batch), strict=True)
        began = time.perf_counter()
        words = np.concatenate([receive(y, h) for y, h in batches])
        return words, (time.perf_counter() - began) / len(words)

    timed(16, 16)
    fastest = min(BATCH_SIZES, key=lambda batch: timed(batch, max(BATCH_SIZES))[1])
    words, seconds = timed(fastest, len(all_y))
    np.savez(result_path, words=words, seconds=seconds, version=sionna.__version__)


if __name__ == "__main__":
    main(*sys.argv[1:])
