import threading

import numpy as np
import pmt
import pytest

from blocks.harness import finish, halt, run, source, stall, tagged, tap, wait_until
from gnuradio import blocks, gr, pdu
from gnuradio.turbomimo.link import burst_receiver, burst_transmitter
from link.air import bursts, over_the_air
from turbomimo.link import BurstTransmitter
from turbomimo.ofdm.receiver import BATCH_SAMPLES

PDUS = pmt.intern("pdus")


def as_pdu(data, **metadata):
    return pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))


def end_input(block):
    block.post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))


def store(top, block, port):
    """A function that gives the (metadata, vector) of each PDU from a port so far."""
    debug = blocks.message_debug()
    top.msg_connect(block, port, debug, "store")
    return lambda: [pmt.to_python(debug.get_message(i)) for i in range(debug.num_messages())]


def contents(pdus):
    return [bytes(data) for _, data in pdus]


def listening(stream, repeat=False, **options):
    top, receiver = gr.top_block(), burst_receiver(len(stream), **options)
    for port, row in enumerate(stream):
        top.connect(source(row.astype(np.complex64), repeat=repeat), (receiver, port))
    return top, receiver


@pytest.mark.parametrize(("antennas", "count", "items"), [(2, 1, 8192), (4, 60, 8192), (1, 3, 61)])
def test_a_finite_stream_of_packets_comes_through_whole(rng, antennas, count, items):
    data = rng.integers(0, 256, 700 * count, np.uint8)
    top = gr.top_block()
    cut = blocks.stream_to_tagged_stream(1, 1, 700, "length")
    packets = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
    transmitter, receiver = burst_transmitter(antennas), burst_receiver(antennas)
    transmitter.set_max_noutput_items(items)
    top.connect(source(data), cut, packets)
    top.msg_connect(packets, "pdus", transmitter, "pdus")
    for port in range(antennas):
        top.connect((transmitter, port), (receiver, port))
    received = store(top, receiver, "pdus")
    run(top)
    assert contents(received()) == [bytes(row) for row in data.reshape(count, -1)]
    assert transmitter.packets_sent() == receiver.packets_received() == count


def test_bursts_carry_the_tags_that_uhd_reads(rng):
    top, transmitter, model = gr.top_block(), burst_transmitter(), BurstTransmitter()
    sinks = [tap(top, (transmitter, port), np.complex64) for port in range(2)]
    packets = [rng.bytes(12000), b"", b"timed"]
    for packet, metadata in zip(
        packets, [{}, {"tx_time": (7, 0.25)}, {"tx_time": 8.5}], strict=True
    ):
        transmitter.post(PDUS, as_pdu(packet, **metadata))
    top.start()
    end_input(transmitter)
    finish(top)
    expected = [model.transmit(packet) for packet in packets]
    lengths = [burst.shape[1] for burst in expected]
    ends = np.cumsum(lengths)
    for sink, row in zip(sinks, np.hstack(expected), strict=True):
        np.testing.assert_array_equal(sink.data(), row)
        assert tagged(sink, "tx_sob") == [(start, True) for start in ends - lengths]
        assert tagged(sink, "tx_eob") == [(end - 1, True) for end in ends]
        assert tagged(sink, "packet_len") == list(zip(ends - lengths, lengths, strict=True))
        assert tagged(sink, "tx_time") == [(ends[0], (7, 0.25)), (ends[1], (8, 0.5))]


def test_bad_messages_and_a_full_queue_are_reported(caplog):
    top, transmitter = gr.top_block(), burst_transmitter(1, queue_bytes=3000)
    tap(top, transmitter, np.complex64)
    floats = pmt.cons(pmt.make_dict(), pmt.make_f32vector(4, 0))
    bad = [pmt.intern("text"), floats, as_pdu(bytes(70000)), as_pdu(b"", tx_time="soon")]
    for message in bad + [as_pdu(bytes(1500))] * 5:
        transmitter.post(PDUS, message)
    top.start()
    end_input(transmitter)
    finish(top)
    assert (transmitter.packets_sent(), transmitter.packets_dropped()) == (2, 7)
    for reason in ("not a PDU of bytes", "is too long", "tx_time", "the queue is full"):
        assert reason in caplog.text


def test_the_receivers_three_outputs(rng):
    packets, sent = bursts(rng, [300] * 3)
    sent[1][:, 1500:] = 0
    top, receiver = listening(over_the_air(rng, sent, nr=4))
    received, failed, channels = (store(top, receiver, p) for p in ("pdus", "failed", "channel"))
    run(top)
    assert contents(received()) == packets[::2]
    metadata = received()[1][0]
    assert (metadata["sequence"], metadata["iterations"], metadata["retries"]) == (2, 1, 0)
    assert metadata["snr_db"] == pytest.approx(20, abs=2)
    assert metadata["frequency_offset"] == pytest.approx(0.3, abs=0.01)
    assert [(m["sequence"], m["failure"]) for m, _ in failed()] == [(1, "CRC failed")]
    assert [len(response) for _, response in channels()] == [4 * 2 * 52] * 3
    assert (receiver.packets_received(), receiver.packets_failed()) == (2, 1)


def test_an_input_that_ends_inside_a_burst_is_reported(rng, caplog):
    top, receiver = listening(np.hstack(bursts(rng, [300] * 2)[1])[:, :-500])
    run(top)
    assert (receiver.packets_received(), receiver.packets_failed()) == (1, 1)
    assert "ended inside a burst" in caplog.text


def test_a_lone_burst_does_not_wait_and_a_restart_works():
    top, transmitter, receiver = gr.top_block(), burst_transmitter(1), burst_receiver(1)
    top.connect(transmitter, receiver)
    received = store(top, receiver, "pdus")
    for count in (1, 2):
        top.start()
        transmitter.post(PDUS, as_pdu(b"%d" % count))
        wait_until(lambda count=count: len(received()) == count)
        halt(top)
    assert contents(received()) == [b"1", b"2"]


def test_a_busy_receiver_holds_its_source_back(rng):
    top, receiver = listening(bursts(rng, [100])[1][0], repeat=True)
    release = threading.Event()
    receiver._publish = lambda packet: release.wait()
    top.start()
    try:
        wait_until(receiver.detail)
        assert stall(lambda: receiver.nitems_read(0)) < 6 * BATCH_SAMPLES
    finally:
        release.set()
        halt(top)


def test_an_error_ends_the_flowgraph_with_a_message(rng, caplog):
    def fail(packet):
        raise OSError("out of order")

    top, receiver = listening(bursts(rng, [100])[1][0], repeat=True)
    receiver._publish = fail
    run(top)
    assert "error: out of order" in caplog.text
