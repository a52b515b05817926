import hashlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from turbomimo.codes import CODES, Code

PEER_DIGESTS = [
    line.split()
    for line in Path(__file__).with_name("nr_digests.txt").read_text().splitlines()
    if line.startswith("5g")
]


def message_bits(k):
    stream = hashlib.shake_128(b"nr").digest(k)
    return np.unpackbits(np.frombuffer(stream, np.uint8)).reshape(8, k)


@pytest.mark.parametrize(("name", "digest"), PEER_DIGESTS)
def test_5g_sends_the_same_bits_as_other_encoders(name, digest):
    code = Code.load(name)
    sent = code.puncture(code.encode(message_bits(code.k)))
    assert hashlib.sha256(sent.tobytes()).hexdigest()[:16] == digest


@given(st.integers(1, 900), st.integers(1, 5000), st.integers(1, 2), st.integers(0, 3))
def test_5g_takes_any_size_and_keeps_no_useless_column(k, extra, bg, rv):
    code = Code.load(f"5g-{k + extra}-{k}-bg{bg}-rv{rv}")
    assert (code.k, code.sent_length, code.rank) == (k, k + extra, code.m)
    assert np.array_equal(code.info_positions, np.arange(k))
    unsent_parity = np.setdiff1d(np.arange(k, code.n), code.sent)
    assert (code.parity_check.getnnz(axis=0)[unsent_parity] > 1).all()


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("5g-128-256", "N must be above K"),
        ("5g-20000-9000", "from 1 to 8448"),
        ("5g-9000-4000-bg2", "from 1 to 3840"),
        ("5g-99999999999-100", "at most"),
        ("5g-200-100-rv4", "redundancy version"),
        ("5g-201-100-qm2", "multiple of qm"),
        ("5g-1024", "5g-N-K"),
        ("wifi-648-325", "Did you mean 'wifi-648-324'"),
        ("", "neither a file nor a built-in"),
    ],
)
def test_a_wrong_name_gets_the_cause(name, cause):
    with pytest.raises(ValueError, match=cause):
        Code.load(name)


@pytest.mark.parametrize("name", CODES)
def test_a_built_in_code_is_what_its_name_says(name):
    code = Code.load(name.upper().replace("-", "_"))
    assert code.name == name
    assert name.endswith(f"-{code.n}-{code.k}")
    assert np.array_equal(code.info_positions, np.arange(code.k))


def test_standard_tables_never_change():
    fingerprints = "".join(Code.load(name).fingerprint for name in CODES[2:17])
    assert hashlib.sha256(fingerprints.encode()).hexdigest()[:16] == "2a75703e579706c4"


def test_tables_equal_the_published_ones(shared):
    files = [*shared.glob("standards/ieee80211n/*.qc"), *shared.glob("standards/ccsds_tc/*.txt")]
    assert {Code.load(file) for file in files} == {Code.load(name) for name in CODES[2:17]}


@pytest.mark.parametrize(
    ("name", "file"),
    [("ccsds-128-64", "aff3ct_CCSDS_64_128.alist"), ("wifi-648-540", "aff3ct_WIFI_540_648.alist")],
)
def test_circulants_turn_the_same_way_as_in_expanded_matrices(shared, name, file):
    ours, theirs = Code.load(name), Code.load(shared / "matrices" / file)
    assert Code(sparse.vstack([ours.parity_check, theirs.parity_check])).rank == ours.rank
