"""No receiver's error rate rises with the SNR, up to the 60 dB that single precision allows."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import turbomimo as tm
from truth import peg, random_words

CODE = peg(96, 48)
SNRS_DB = (15, 30, 45, 60)
CHANNELS = ({}, {"correlation": 0.9}, {"coherence": 96}, {"kind": "rician", "k_factor": 8})


@pytest.mark.parametrize("name", tm.RECEIVERS)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(
    nt=st.integers(2, 6),
    spare=st.integers(-1, 1),
    modulation=st.sampled_from(["qpsk", "16qam", "64qam", "256qam"]),
    channel=st.sampled_from(CHANNELS),
)
@example(nt=6, spare=0, modulation="qpsk", channel={"correlation": 0.9})
@example(nt=4, spare=-2, modulation="16qam", channel={})
@example(nt=3, spare=0, modulation="256qam", channel={"coherence": 96})
def test_more_snr_loses_no_more_frames(name, nt, spare, modulation, channel):
    if name == "full-list":
        nt = min(nt, 16 // tm.Modulation.named(modulation).bits)
    if name == "joint-box" and (modulation, nt) != ("qpsk", 6):
        return  # its general solver takes a tenth of a second for each frame
    count = 6 if name == "joint-box" else 32
    words = random_words(CODE, count, np.random.default_rng(0))
    symbols = tm.Mapper(CODE, nt, modulation).map(words)
    link, receiver = (
        tm.Channel(nt, max(nt + spare, 1), **channel),
        tm.Receiver(CODE, name, modulation=modulation),
    )
    lost = [
        (receiver.receive(*link.apply(symbols, snr_db, start=0)).codewords != words).any(axis=1)
        for snr_db in SNRS_DB
    ]
    # The frames are the same at every SNR. On a floor, as many are won as are spoilt, by chance.
    for index, lower in enumerate(lost):
        for higher in lost[index + 1 :]:
            spoilt, won = (higher & ~lower).sum(), (lower & ~higher).sum()
            assert spoilt - won <= 2 * (spoilt + won) ** 0.5, np.sum(lost, axis=1)


@pytest.mark.parametrize("name", ["mmse", "mmse-pic", "ep"])
def test_rounding_does_not_lift_the_floor_of_a_filter_with_too_few_antennas(name):
    words = random_words(CODE, 20_000, np.random.default_rng(0))
    symbols, receiver = (
        tm.Mapper(CODE, 6, "16qam").map(words),
        tm.Receiver(CODE, name, modulation="16qam"),
    )
    at_45, at_60 = (
        (receiver.receive(*tm.Channel(6, 5).apply(symbols, snr_db)).codewords != words).any(axis=1)
        for snr_db in (45, 60)
    )
    chance = 3 * (at_45 ^ at_60).sum() ** 0.5  # rounding alone changes which frames EP loses
    assert at_60.sum() <= 1.05 * at_45.sum() + chance
