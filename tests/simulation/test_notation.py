import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from turbomimo.simulation.notation import (
    parse_antennas,
    parse_decibels,
    parse_receivers,
    receiver_label,
)


@pytest.mark.parametrize("written", ["8x6", "8X6", "8×6", " 8 x 6 ", (8, 6), np.array([8, 6])])
def test_antennas_are_transmit_then_receive(written):
    assert parse_antennas(written) == (8, 6)


@pytest.mark.parametrize("written", ["", "4x", "4x4x4", "0x4", "4x65", "four", (1, 2, 3), 2.5])
def test_bad_antennas_are_refused(written):
    with pytest.raises(ValueError, match="antennas must be"):
        parse_antennas(written)


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("3:7:1", [3, 4, 5, 6, 7]),
        ("3:5", [3, 4, 5]),
        ("4:4:1", [4]),
        ("0:10:3", [0, 3, 6, 9]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("2:-2:-2", [-2, 0, 2]),
        ("\u22123:\u22122 dB", [-3, -2]),
        ("[5, 4, 4]", [4, 5]),
        (["1,", "2:3"], [1, 2, 3]),
        (np.arange(2), [0, 1]),
        (-1.5, [-1.5]),
    ],
)
def test_decibels(written, values):
    assert parse_decibels("snr", written) == values


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("0:0.5:3", "Did you mean 0:3:0.5"),
        ("-10:2:10", "Did you mean -10:10:2"),
        ("1:1:10", "Did you mean 1:10:1"),
        ("0:2:9", "Did you mean 0:9:2"),
        ("7:3:1", "from START to STOP"),
        ("0:5:0", "from START to STOP"),
        ("0:5:1e-9", "fewer than 1000"),
        ("0:5:1e-320", "fewer than 1000"),
        ("nan", "must be a number"),
        (np.inf, "must be a number"),
        ("3-7", "START:STOP:STEP"),
        ("", "needs 1 to"),
    ],
)
def test_bad_decibels_are_refused(written, message):
    with pytest.raises(ValueError, match=message):
        parse_decibels("snr", written)


@given(st.integers(-200, 200), st.integers(1, 40), st.integers(1, 20))
def test_a_range_includes_both_ends(start, steps, step):
    tenths = range(start, start + steps * step + 1, step)
    written = f"{start / 10}:{tenths[-1] / 10}:{step / 10}"
    assert parse_decibels("snr", written) == [value / 10 for value in tenths]


def test_options_belong_to_the_receiver_before_them():
    parsed = parse_receivers(
        ["Single_SDR:radius = 3,clip=6.5, ep:carry=True:decoder=BIT_FLIP", "zf"]
    )
    assert parsed == [
        ("single-sdr", {"radius": 3, "clip": 6.5}),
        ("ep", {"carry": True, "decoder": "bit-flip"}),
        ("zf", {}),
    ]
    assert parse_receivers([receiver_label(*receiver) for receiver in parsed]) == parsed


@pytest.mark.parametrize("written", ["", "radius=3", "ep:clip=", "ep:clip=1:clip=2", [3]])
def test_bad_receivers_are_refused(written):
    with pytest.raises(ValueError, match=r"receiver|option"):
        parse_receivers(written)
