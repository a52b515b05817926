"""The packet blocks at a radio. Stand-in blocks give UHD's tags; no hardware is used."""

import threading

import numpy as np
import pmt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from blocks.harness import finish, halt, run, source, tag, tagged, tap, wait_until
from gnuradio import gr, turbomimo
from gnuradio.turbomimo.messages import to_dictionary
from link.test_flowgraphs import PDUS, as_pdu, contents, end_input, store
from turbomimo.link import BurstTransmitter

RATE = 2e6


def stream_of(packets, rng):
    """One antenna's bursts in weak noise, and where each starts."""
    transmitter = BurstTransmitter(1)
    bursts = [np.pad(transmitter.transmit(packet)[0], (500, 0)) for packet in packets]
    starts = np.cumsum([0, *map(len, bursts[:-1])]) + 500
    samples = np.concatenate(bursts)
    return samples + 0.003 * rng.standard_normal(2 * len(samples)).view(complex), starts


def uhd_tags(offset, seconds, rate=RATE, source_name="stand_in"):
    offset = int(offset)
    tags = [tag(offset, "rx_time"), tag(offset, "rx_rate", rate), tag(offset, "rx_freq", 2.45e9)]
    tags[0].value = pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))
    for each in tags:
        each.srcid = pmt.intern(source_name)
    return tags


def heard(samples, tags=(), **options):
    top, receiver = gr.top_block(), turbomimo.burst_receiver(1, **options)
    top.connect(source(samples.astype(np.complex64), tags=tags), receiver)
    received = store(top, receiver, "pdus")
    run(top)
    return receiver, received()


def test_time_and_frequency_reach_each_packet_and_a_jump_is_an_overflow(rng, caplog):
    packets = [rng.bytes(200) for _ in range(3)]
    samples, starts = stream_of(packets, rng)
    cut, lost = starts[1] + 1000, 700
    tags = uhd_tags(0, 7.5) + uhd_tags(cut, 7.5 + (cut + lost) / RATE)
    receiver, received = heard(np.delete(samples, np.s_[cut : cut + lost]), tags)
    assert contents(received) == packets[::2]
    for (metadata, _), start in zip(received, starts[::2], strict=True):
        assert sum(metadata["rx_time"]) == pytest.approx(7.5 + start / RATE, abs=8 / RATE)
        assert metadata["rx_freq"] == 2.45e9
    assert (receiver.count("overflows"), receiver.count("cut off")) == (1, 1)
    assert "lost samples" in caplog.text


def test_a_time_that_follows_from_the_last_is_no_overflow(rng):
    samples, starts = stream_of([bytes(200)], rng)
    middle = starts[0] + 1000
    receiver, received = heard(samples, uhd_tags(0, 1.0) + uhd_tags(middle, 1 + middle / RATE))
    assert (len(received), receiver.count("overflows")) == (1, 0)


@pytest.mark.parametrize(("up", "down", "from_tag"), [(5, 2, True), (25, 16, False), (2, 1, True)])
def test_a_radio_at_another_rate_and_off_centre(up, down, from_tag, rng):
    packets = [rng.bytes(300) for _ in range(4)]
    samples, starts = stream_of(packets, rng)
    rate, offset = RATE * up / down, -0.4e6
    samples = signal.resample_poly(samples, up, down, window=("kaiser", 8))
    samples *= np.exp(2j * np.pi * offset / rate * np.arange(len(samples)))
    options = {
        "signal_rate": RATE,
        "signal_offset": offset,
        "sample_rate": None if from_tag else rate,
    }
    receiver, received = heard(samples, uhd_tags(0, 3.0, rate if from_tag else 1.0), **options)
    assert contents(received) == packets
    times = [sum(metadata["rx_time"]) for metadata, _ in received]
    np.testing.assert_allclose(times, 3 + starts / RATE, rtol=0, atol=8 / RATE)
    assert received[0][0]["rx_freq"] == 2.45e9 + offset
    assert receiver.count("overflows") == 0


def test_rates_that_cannot_work_are_named(caplog):
    with pytest.raises(ValueError, match="cannot hold a signal of 2 MS/s"):
        turbomimo.burst_receiver(sample_rate=1e6, signal_rate=2e6)
    heard(np.ones(100), signal_offset=1e3)
    assert "offset needs sample_rate" in caplog.text


def test_a_malformed_tag_costs_no_packet(rng, caplog):
    tags = [tag(0, "rx_rate", 0), tag(5, "rx_time", "noon"), tag(9, "rx_time", -1.0)]
    _, received = heard(stream_of([b"kept"], rng)[0], tags)
    assert contents(received) == [b"kept"]
    assert caplog.text.count("ignored a tag") == 2


def test_when_nothing_decodes_the_block_says_what_it_saw(rng, caplog):
    heard(rng.standard_normal(40_000).view(complex))
    assert "No preamble was found in 20,000 samples" in caplog.text


@pytest.mark.parametrize(("live", "source_name"), [(True, "any"), (None, "usrp_source1")])
def test_a_live_source_is_never_held_back(live, source_name, rng):
    samples = stream_of([bytes(1500)], rng)[0].astype(np.complex64)
    top, receiver = gr.top_block(), turbomimo.burst_receiver(1, live=live, threads=1)
    tags = uhd_tags(0, 0.0, source_name=source_name)[1:]
    top.connect(source(samples, tags=tags, repeat=True), receiver)
    release = threading.Event()
    receiver._publish = lambda packet: release.wait()
    top.start()
    try:
        wait_until(lambda: receiver.count("samples dropped"))
        release.set()
        wait_until(lambda: receiver.count("dropped under backlog"))
    finally:
        release.set()
        halt(top)


def test_a_clock_stamps_every_burst_alike_on_all_antennas():
    readings = iter([10.0, 10.0, 10.0, 10.0, 50.0])
    transmitter = turbomimo.burst_transmitter(
        2, lead_in=256, clock=lambda: next(readings), delay=0.25, sample_rate=RATE
    )
    top = gr.top_block()
    sinks = [tap(top, (transmitter, port), np.complex64) for port in range(2)]
    for metadata in {}, {}, {"tx_time": 12.0}, {}, {}:
        transmitter.post(PDUS, as_pdu(bytes(100), **metadata))
    top.start()
    end_input(transmitter)
    finish(top)
    length = BurstTransmitter().burst_length(100) + 256
    offsets, times = zip(*tagged(sinks[0], "tx_time"), strict=True)
    assert offsets == tuple(range(0, 5 * length, length))
    turn = length / RATE + 1e-4
    assert [*map(sum, times)] == pytest.approx([10.25, 10.25 + turn, 12, 12 + turn, 50.25])
    assert tagged(sinks[1], "tx_time") == tagged(sinks[0], "tx_time")
    with pytest.raises(ValueError, match="with a clock, sample_rate"):
        turbomimo.burst_transmitter(clock=lambda: 0)


values = st.one_of(
    st.booleans(),
    st.integers(-(2**62), 2**62),
    st.floats(allow_nan=False),
    st.text(st.characters(min_codepoint=32, max_codepoint=1000)),
    st.tuples(st.integers(0, 2**40), st.floats(0, 1)),
    st.floats(-9, 9, width=32).map(np.float32),
)


@given(st.dictionaries(st.text("abc_", min_size=1), values, min_size=1), st.integers(0, 4))
def test_metadata_is_an_ordinary_dictionary(fields, varying):
    dictionary = to_dictionary(fields, ["absent", *list(fields)[:varying]])
    pmt.dict_delete(pmt.dict_add(dictionary, pmt.intern(list(fields)[-1]), pmt.PMT_T), pmt.PMT_T)
    assert pmt.is_dict(dictionary)
    assert pmt.to_python(dictionary) == fields
