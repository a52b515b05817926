"""The encoder and the decoder by themselves, on streams and PDUs, and beside gr-fec."""

import inspect
import re

import numpy as np
import pmt
import pytest

import turbomimo as tm
from blocks import harness
from blocks.harness import Frames, data, finish, outcomes, run, source, tagged, tap
from gnuradio import blocks, fec, gr, turbomimo
from gnuradio.turbomimo.guard import DONE, SYSTEM
from gnuradio.turbomimo.pdus import LONG_BACKLOG

CODE = tm.Code.load("regular-256-128")
ODD = tm.Code.load("5g-150-75", crc="crc8")
# Two rows are sums of others, and the first columns cannot all carry information.
DEFICIENT = np.array(
    [[1, 1, 0, 0, 0, 0], [0, 0, 1, 1, 1, 0], [1, 1, 1, 1, 1, 0], [0, 0, 0, 0, 0, 0]]
)


def noisy(code, frames, rng, sigma=0.75):
    """Random bits, and the LLRs of their sent bits after BPSK and noise."""
    bits = rng.integers(0, 2, (frames, code.k), np.uint8)
    sent = code.puncture(code.encode(bits))
    return bits, np.float32(
        2 / sigma**2 * (2.0 * sent - 1 + sigma * rng.standard_normal(sent.shape))
    )


def through(array, *chain, dtype=np.uint8):
    top = gr.top_block()
    top.connect(source(array), *chain)
    output = tap(top, chain[-1], dtype)
    run(top)
    return data(output, output.nitems_read(0) // len(array))


def as_pdu(payload, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.to_pmt(payload.ravel()))


def exchange(block, messages):
    """The (metadata, payload) of each PDU that a block makes of these messages."""
    top, store = gr.top_block(), blocks.message_debug()
    top.msg_connect(block, "out", store, "store")
    for message in messages:
        block.post(pmt.intern("in"), message)
    top.start()
    harness.wait_until(lambda: store.num_messages() + block.rejected >= len(messages))
    block.post(SYSTEM, DONE)
    finish(top)
    found = [store.get_message(index) for index in range(store.num_messages())]
    return [(pmt.to_python(pmt.car(pdu)), pmt.to_python(pmt.cdr(pdu))) for pdu in found]


@pytest.mark.parametrize(("matrix", "k"), [(CODE.parity_check.toarray(), 128), (DEFICIENT, 4)])
def test_encoded_frames_satisfy_parity_and_decode_to_their_bits(matrix, k, rng):
    bits = rng.integers(0, 2, (20, k), np.uint8)
    words = through(bits, turbomimo.ldpc_encoder(matrix))
    assert not (words @ matrix.T % 2).any()
    llr = np.float32(6 * words - 3)
    np.testing.assert_array_equal(through(llr, turbomimo.ldpc_decoder(matrix)), bits)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"schedule": "layered", "early_stop": False},
        {"rule": "normalised-min-sum", "scale": 0.7},
        {"rule": "offset-min-sum", "schedule": "layered", "precision": "int16"},
    ],
)
@pytest.mark.parametrize("soft", ["posterior", "extrinsic", "information"])
def test_the_stream_decoder_equals_the_library(options, soft, rng):
    _, llr = noisy(ODD, 60, rng)
    expected = tm.Decoder(ODD, 12, **options).decode(ODD.depuncture(llr))
    assert 0 < expected.ok.sum() < 60
    top, block = gr.top_block(), turbomimo.ldpc_decoder(ODD, 12, soft=soft, **options)
    top.connect(source(llr), block)
    hard, soft_output = tap(top, block, np.uint8), tap(top, (block, 1), np.float32)
    run(top)
    np.testing.assert_array_equal(data(hard, ODD.k), expected.bits)
    assert tagged(hard, "decoded") == outcomes(expected.ok, expected.iterations, ODD.k)
    values = expected.extrinsic if soft == "extrinsic" else expected.llr
    columns = ODD.info_positions if soft == "information" else ODD.sent
    np.testing.assert_array_equal(data(soft_output, len(columns)), values[:, columns])


def test_huge_llrs_stay_finite_and_nan_fails_one_frame(rng):
    bits, llr = noisy(CODE, 3, rng, sigma=0.1)
    llr = np.sign(llr) * np.float32(3e38)
    llr[1, 7] = np.nan
    top, block = gr.top_block(), turbomimo.ldpc_decoder(CODE)
    top.connect(source(llr), block)
    hard, soft = tap(top, block, np.uint8), tap(top, (block, 1), np.float32)
    run(top)
    assert np.isfinite(data(soft, 256)).sum() == llr.size
    assert [value["ok"] for _, value in tagged(hard, "decoded")] == [True, False, True]
    np.testing.assert_array_equal(data(hard, 128)[::2], bits[::2])


def test_packed_bytes_end_the_flowgraph_with_the_fix(caplog):
    top, block = gr.top_block(), turbomimo.ldpc_encoder(CODE)
    top.connect(source(np.arange(256, dtype=np.uint8), repeat=True), block, blocks.null_sink(1))
    run(top)
    assert "Unpack K Bits" in caplog.text


@pytest.mark.parametrize("packed", [False, True])
def test_pdus_of_one_frame_or_several_keep_their_metadata(packed, rng):
    bits, llr = noisy(ODD, 6, rng, sigma=0.5)
    llr[5] = rng.standard_normal(ODD.sent_length)
    parts = [slice(0, 1), slice(1, 4), slice(4, 6)]
    payloads = [np.packbits(bits[part]) if packed else bits[part].ravel() for part in parts]
    encoder = turbomimo.ldpc_encoder_pdu(ODD, packed=packed)
    encoded = exchange(encoder, [as_pdu(each, number=i) for i, each in enumerate(payloads)])
    assert [metadata for metadata, _ in encoded] == [{"number": i} for i in range(3)]
    sent = np.concatenate([payload for _, payload in encoded])
    np.testing.assert_array_equal(sent, ODD.encode(bits)[:, ODD.sent].ravel())

    decoder = turbomimo.ldpc_decoder_pdu(
        ODD, 9, packed=packed, soft="information", schedule="layered"
    )
    decoded = exchange(decoder, [as_pdu(llr[part], number=i) for i, part in enumerate(parts)])
    for number, (metadata, payload) in enumerate(decoded[:2]):
        np.testing.assert_array_equal(payload, payloads[number])
        np.testing.assert_array_equal(metadata["llr"] > 0, bits[parts[number]].ravel())
        assert (metadata["number"], metadata["ok"], metadata["status"]) == (
            number,
            True,
            "converged",
        )
    assert (decoded[2][0]["ok"], decoded[2][0]["iterations"]) == (False, 9)


def test_a_malformed_pdu_is_reported_and_spares_the_others(rng, caplog):
    bits, llr = noisy(CODE, 1, rng, sigma=0.4)
    bad = [
        pmt.intern("x"),
        as_pdu(llr[0, :-1]),
        as_pdu(llr[:0]),
        as_pdu(bits),
        as_pdu(np.float64(llr)),
    ]
    block = turbomimo.ldpc_decoder_pdu(CODE)
    decoded = exchange(block, [as_pdu(llr), *bad, as_pdu(llr)])
    assert [payload.tolist() for _, payload in decoded] == [bits[0].tolist()] * 2
    assert block.rejected == len(bad)
    assert "holds 255 LLRs; it must hold 256" in caplog.text


def test_a_long_backlog_of_pdus_is_reported_and_none_is_dropped(caplog):
    count = LONG_BACKLOG + 10
    block = turbomimo.ldpc_encoder_pdu(DEFICIENT)
    assert len(exchange(block, [as_pdu(np.ones(4, np.uint8))] * count)) == count
    assert caplog.text.count("PDUs are waiting") == 1


@pytest.fixture
def alist(tmp_path):
    CODE.save(tmp_path / "code.alist")
    return str(tmp_path / "code.alist")


def gr_fec_decoder(alist):
    takes_sigma = "sigma" in inspect.getdoc(fec.ldpc_decoder.make)
    return fec.decoder(fec.ldpc_decoder.make(alist, *[0.5**0.5] * takes_sigma, 30), 4, 1)


def test_each_of_our_blocks_replaces_gr_fecs(alist, rng):
    code = turbomimo.ldpc_code(alist, gr_fec_order=True)
    bits, llr = noisy(code, 10, rng, sigma=0.55)
    theirs = through(bits, fec.encoder(fec.ldpc_encoder.make(alist), 1, 1))
    np.testing.assert_array_equal(through(bits, turbomimo.ldpc_encoder(code)), theirs)
    assert ((llr > 0) != theirs).any()
    np.testing.assert_array_equal(through(llr, gr_fec_decoder(alist)), bits)
    np.testing.assert_array_equal(through(llr, turbomimo.ldpc_decoder(code)), bits)


def test_the_detectors_llrs_feed_gr_fecs_decoder(alist):
    frames, top = Frames.draw(10, 9, turbomimo.ldpc_code(alist, gr_fec_order=True)), gr.top_block()
    detector, decoder = turbomimo.soft_detector(*frames.shape), gr_fec_decoder(alist)
    frames.feed(top, detector)
    top.connect(detector, decoder)
    output = tap(top, decoder, np.uint8)
    run(top)
    np.testing.assert_array_equal(data(output, 128), frames.bits)


def test_the_code_variable_follows_its_file(tmp_path):
    path = tmp_path / "pasted.alist"
    CODE.save(path)
    path.write_text(
        "\ufeff" + path.read_text().replace("\n", " \r\n").replace(" ", "\xa0"), "utf-8"
    )
    assert turbomimo.ldpc_code(path) is turbomimo.ldpc_code(path)
    assert turbomimo.ldpc_code(path, "crc16").k == 112
    path.write_text(path.read_text("utf-8")[:900], "utf-8")
    with pytest.raises(ValueError, match=re.escape("pasted.alist")):
        turbomimo.ldpc_code(path)
