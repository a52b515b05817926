from pathlib import Path

import numpy as np
import pytest

from turbomimo.codes import Code

gr = pytest.importorskip("gnuradio.gr")
from gnuradio import blocks, fec  # noqa: E402

INSTALLED = Path(gr.prefix()) / "share/gnuradio/fec/ldpc"
pytestmark = pytest.mark.timeout(60)


def run(source, coder, sink):
    graph = gr.top_block()
    graph.connect(source, coder, sink)
    graph.run()
    return np.array(sink.data(), np.uint8)


def their_words(encoder, bits):
    source = blocks.vector_source_b(bits.ravel().tolist())
    return run(source, fec.encoder(encoder, 1, 1), blocks.vector_sink_b()).reshape(len(bits), -1)


def their_bits(path, llr):
    try:
        decoder = fec.ldpc_decoder.make(str(path), 0.5**0.5, 50)
    except TypeError:  # GNU Radio 3.10.8 dropped sigma
        decoder = fec.ldpc_decoder.make(str(path), 50)
    source = blocks.vector_source_f(llr.ravel().tolist())
    return run(source, fec.decoder(decoder, 4, 1), blocks.vector_sink_b()).reshape(len(llr), -1)


def noisy_llr(words, rng, sigma=0.55):
    llr = 2 * (2.0 * words - 1 + sigma * rng.standard_normal(words.shape)) / sigma**2
    assert ((llr > 0) != words).any()
    return llr.astype(np.float32)


@pytest.fixture(params=["regular-256-128", "wifi-648-324", "redundant"])
def alist(request, tmp_path):
    if request.param == "redundant":
        matrix = Code.load("ccsds-128-64").parity_check.toarray()
        code = Code(np.insert(matrix, 9, matrix[2] ^ matrix[5], axis=0))
    else:
        code = Code.load(request.param)
    code.save(tmp_path / "code.alist")
    return tmp_path / "code.alist"


def test_both_encoders_give_the_same_words(alist, rng):
    code = Code.load(alist).with_gr_fec_order()
    bits = rng.integers(0, 2, (20, code.k))
    assert np.array_equal(their_words(fec.ldpc_encoder_make(str(alist)), bits), code.encode(bits))


def test_their_decoder_reads_our_words(alist, rng):
    code = Code.load(alist)
    words = code.encode(rng.integers(0, 2, (20, code.k)))
    decoded = their_bits(alist, noisy_llr(words, rng))
    assert np.array_equal(decoded, code.with_gr_fec_order().extract(words))


def test_our_decoder_reads_their_words(alist, rng):
    from turbomimo import Decoder

    code = Code.load(alist).with_gr_fec_order()
    bits = rng.integers(0, 2, (20, code.k))
    words = their_words(fec.ldpc_encoder_make(str(alist)), bits)
    assert np.array_equal(Decoder(code).decode(noisy_llr(words, rng)).bits, bits)


@pytest.fixture
def installed():
    if not INSTALLED.is_dir():
        pytest.skip("GNU Radio's alist files are not installed")
    return INSTALLED


def test_installed_alists_load(installed):
    paths = [path for path in installed.iterdir() if "_matrix" not in path.name]
    assert len(paths) > 10
    for path in paths:
        code = Code.load(path)
        assert [code.n, code.m] == [int(size) for size in path.read_text().split()[:2]]
        if "_gap_" in path.name:
            assert path.name.startswith(f"n_{code.n:04}_k_{code.k:04}")


def test_the_parity_matrix_encoder_puts_the_information_last(installed, rng):
    path = installed / "n_0100_k_0042_gap_02.alist"
    code = Code(Code.load(path).parity_check, info_positions=range(58, 100))
    bits = rng.integers(0, 2, (20, code.k))
    encoder = fec.ldpc_par_mtrx_encoder_make(str(path), 2)
    assert np.array_equal(their_words(encoder, bits), code.encode(bits))
