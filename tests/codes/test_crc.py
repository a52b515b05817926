import binascii

import numpy as np
import pytest

from turbomimo.codes import CRCS, Code

# Of the text "123456789", from the CRC RevEng catalogue. CRC-32/CKSUM inverts its result.
CHECK_VALUES = {
    "crc8": 0xEA,  # CRC-8/LTE
    "crc16": 0x31C3,  # CRC-16/XMODEM
    "crc24a": 0xCDE703,  # CRC-24/LTE-A
    "crc24b": 0x23EF52,  # CRC-24/LTE-B
    "crc32": 0x765E7680 ^ 0xFFFFFFFF,
}
# The catalogue lacks these; the values are from Sionna 2.2.0's CRCEncoder.
CHECK_VALUES |= {"crc6": 0x15, "crc11": 0x5CA, "crc24c": 0xF48279}


def attached_crc(name, message):
    bits = np.unpackbits(np.frombuffer(message, np.uint8))
    k = len(bits) + CRCS[name]
    word = Code.load(f"5g-{2 * k}-{k}", crc=name).encode([bits])[0]
    return int("".join(map(str, word[len(bits) : k])), 2)


@pytest.mark.parametrize("name", CRCS)
def test_check_values(name):
    assert attached_crc(name, b"123456789") == CHECK_VALUES[name]


def test_a_long_message_agrees_with_the_standard_library(rng):
    message = rng.bytes(1000)
    assert attached_crc("crc16", message) == binascii.crc_hqx(message, 0)


@pytest.mark.parametrize("name", CRCS)
def test_only_words_with_the_right_crc_pass(name, rng):
    plain = Code.load("regular-256-128").with_gr_fec_order()
    code = plain.with_crc(name)
    assert code.k == plain.k - CRCS[name]
    assert code.with_crc(None) == plain
    bits = rng.integers(0, 2, (plain.k, code.k))
    words = code.encode(bits)
    assert np.array_equal(code.extract(words), bits)
    assert not (code.parity_check @ words.T % 2).any()
    assert not (code.crc_checks @ words.T % 2).any()

    damaged = rng.random(plain.k) < 0.5
    words = plain.encode(plain.extract(words) ^ np.diag(damaged))
    assert np.array_equal(code.crc_holds(words), ~damaged)
    assert plain.crc_holds(words).all()


def test_a_wrong_crc_gets_the_cause():
    with pytest.raises(ValueError, match="Did you mean 'crc16'"):
        Code.load("ccsds-128-64", crc="crc-16")
    with pytest.raises(ValueError, match="shorter CRC"):
        Code.load("5g-64-32", crc="crc32")
