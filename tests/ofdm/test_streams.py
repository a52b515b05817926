"""Time stamps, backlogs, and what a receiver says of its stream."""

import threading

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from link import air
from link.air import bursts, gaussian, good, over_the_air
from turbomimo.link import BackgroundReceiver, BurstReceiver
from turbomimo.ofdm import DROPPED, Effort, background, decoding
from turbomimo.ofdm.cleaning import ToneCanceller
from turbomimo.ofdm.prospects import Prospects
from turbomimo.wifi import WifiReceiver, WifiTransmitter, with_fcs


def test_packets_carry_the_time_and_the_frequency(rng):
    _, sent = bursts(rng, [100] * 3)
    receiver, length = BurstReceiver(), sent[0].shape[1]
    receiver.stamp(0, time=(1_800_000_000, 0.999))
    receiver.stamp(0, frequency=2.4e9, sample_rate=1e6)
    receiver.stamp(2 * length - 30, (1_800_000_001, (2 * length - 1030) / 1e6), 2.5e9)
    found = receiver.receive(over_the_air(rng, sent))
    assert [packet.rx_freq for packet in found] == [2.4e9, 2.4e9, 2.5e9]
    assert [packet.rx_time[0] for packet in found] == [1_800_000_000, *[1_800_000_001] * 2]
    for packet in found:
        assert packet.rx_time[1] == pytest.approx((0.999 + packet.offset / 1e6) % 1, abs=1e-9)
    assert found[0].metadata()["rx_time"] == found[0].rx_time
    assert (len(good(found)), receiver.counts["overflows"]) == (3, 0)


@pytest.mark.parametrize("sample_rate", [1e6, None])
def test_a_jump_in_time_cuts_off_the_burst_across_it(rng, sample_rate):
    packets, sent = bursts(rng, [2000, 100])
    receiver, samples = BurstReceiver(), over_the_air(rng, sent)
    receiver.stamp(0, (5, 0.0), sample_rate=sample_rate)
    receiver.stamp(3000, (5, 0.5))
    (cut,) = receiver.push(samples[:, :4000])
    (whole,) = receiver.receive(samples[:, 4000:])
    assert (cut.failure, whole.data, receiver.counts["overflows"]) == ("cut off", packets[1], 1)
    assert whole.rx_time == (sample_rate and (5, pytest.approx(0.497 + whole.offset / 1e6)))
    with pytest.raises(ValueError, match="stamps must come in order"):
        receiver.stamp(2999, (6, 0.0))


def run_behind_a_stalled_consumer(samples, live, monkeypatch):
    """Feeds all but the first chunk while `deliver` is stuck, as far as there is room."""
    monkeypatch.setattr(background, "_LIVE_BACKLOG", 2 * 64000)
    receiver, found, stuck, free = BurstReceiver(), [], threading.Event(), threading.Event()
    receiver.batch_samples = 4000

    def deliver(packet):
        stuck.set()
        assert free.wait(30)
        found.append(packet)

    with BackgroundReceiver(receiver, deliver, threads=1, live=live) as workers:
        chunks = np.split(samples, range(4000, samples.shape[1], 4000), axis=1)
        workers.feed(chunks.pop(0))
        assert stuck.wait(30)
        while len(chunks) > 2 and workers.feed(chunks[0], timeout=0):
            chunks.pop(0)
        free.set()
        for chunk in chunks:
            workers.drain()
            workers.feed(chunk)
        workers.finish()
    return found, receiver.counts


def test_a_worker_goes_on_while_an_earlier_batch_is_delivered(rng):
    packets, sent = bursts(rng, [100] * 4)
    receiver, found, free = BurstReceiver(), [], threading.Event()
    decoded, process = threading.Semaphore(0), receiver.process
    receiver.process = lambda *batch: (process(*batch), decoded.release())[0]
    with BackgroundReceiver(receiver, lambda each: free.wait(30) and found.append(each)) as workers:
        for burst in sent[:3]:
            workers.feed(over_the_air(rng, [burst]))
            assert decoded.acquire(timeout=30)
        workers.feed(over_the_air(rng, sent[3:]))
        assert not decoded.acquire(timeout=0.1)  # but no further than that
        free.set()
        workers.finish()
    assert good(found) == packets


def test_a_line_in_the_first_few_samples_is_not_followed_as_a_tone(rng):
    samples = gaussian(rng, 1, 9000).astype(np.complex64)
    samples[:, :1200] += np.exp(0.8j * np.arange(1200))
    # What follows holds too little at that frequency to be found, but enough to be followed.
    samples[:, 1200:] += 0.06 * np.exp(0.8j * np.arange(7800))
    canceller, rest = ToneCanceller(1, 64), samples[:, 1200:].copy()
    canceller.clean(samples[:, :1200])
    assert sum(canceller.seen.values()) == 1200
    canceller.clean(samples[:, 1200:])
    np.testing.assert_array_equal(samples[:, 1200:], rest)


@pytest.mark.parametrize("live", [False, True])
def test_under_a_backlog_only_a_live_receiver_gives_way(rng, live, monkeypatch):
    packets, sent = bursts(rng, [100] * 50)
    samples, length = over_the_air(rng, sent), sent[0].shape[1]
    found, counts = run_behind_a_stalled_consumer(samples, live, monkeypatch)
    shed = [counts[name] for name in ("reduced effort", DROPPED, "samples dropped")]
    assert counts["samples"] + counts["samples dropped"] == samples.shape[1]
    assert all(shed) if live else (not any(shed) and good(found) == packets)
    assert counts[DROPPED] == sum(packet.failure == DROPPED for packet in found)
    assert (found[-1].data, found[-1].offset) == (packets[-1], pytest.approx(49 * length, abs=16))


def test_reduced_effort_has_few_iterations_and_no_retry(rng):
    _, sent = bursts(rng, [300] * 12)
    samples, spent = air.stream(rng, sent, 2, 2.5), {}
    for effort in Effort.FULL, Effort.REDUCED:
        receiver = BurstReceiver(effort=1)
        found = receiver.process(*receiver.finder.push([samples]), effort)
        spent[effort] = max(p.iterations or 0 for p in found), max(p.retries or 0 for p in found)
    assert spent[Effort.REDUCED] == (3, 0)
    assert min(np.subtract(spent[Effort.FULL], (3, 0))) > 0


def collide(rng, samples):
    samples[:, 3000:] += 2 * gaussian(rng, *samples[:, 3000:].shape)
    return samples


@pytest.mark.parametrize(("snr_db", "fault"), [(10, None), (30, collide)])
def test_a_hopeless_packet_is_not_attempted(rng, snr_db, fault):
    _, sent = bursts(rng, [3000] * 5, 2, "wifi-1944-1620", "64qam")
    found = BurstReceiver().receive(air.stream(rng, sent, 2, snr_db, fault))
    assert [(p.failure, p.iterations, p.retries) for p in found] == [("CRC failed", 0, 0)] * 5


def test_giving_up_loses_hardly_a_packet(rng, monkeypatch):
    _, sent = bursts(rng, [400] * 40, 2, "wifi-648-324")
    samples = air.stream(rng, sent, 2, 2.5)
    found = BurstReceiver(effort=0).receive(samples)
    unknown = Prospects(*np.zeros((3, len(found)), bool))
    monkeypatch.setattr(decoding, "judge", lambda *_: unknown)
    all_tried = good(BurstReceiver(effort=0).receive(samples))
    assert sum(packet.iterations == 0 for packet in found) >= 12
    assert len(good(found)) >= len(all_tried) - 1 >= 8


def test_an_aggregate_keeps_what_a_collision_spared(rng):
    mpdus = [with_fcs(rng.bytes(500)) for _ in range(8)]
    frame = WifiTransmitter("ht", 12, ldpc=True, aggregate=True).transmit_mpdus(mpdus)
    (found,) = WifiReceiver().receive(air.stream(rng, [frame], 2, 30, collide))
    assert found.mpdus == mpdus[:2]


def test_a_closed_receiver_refuses_work():
    with BackgroundReceiver(BurstReceiver(), print) as workers:
        pass
    workers.close()
    for call in workers.drain, workers.finish, lambda: workers.feed(np.zeros((2, 9), complex)):
        with pytest.raises(RuntimeError, match="is closed"):
            call()


def weak_bursts(rng):
    return air.stream(rng, bursts(rng, [500] * 2, 2, "wifi-1944-1620", "64qam")[1], 2, 9)


@pytest.mark.parametrize(
    ("make", "sentence"),
    [
        (lambda rng: np.zeros((2, 0), complex), "There were no samples"),
        (lambda rng: np.zeros((2, 5000), complex), "All 5,000 samples are zero"),
        (lambda rng: gaussian(rng, 2, 9000) * [[1], [0]], "Antenna 1 has only zeros"),
        (lambda rng: gaussian(rng, 2, 9000), "No preamble was found in 9,000 samples"),
        (lambda rng: gaussian(rng, 2, 9000) + 1, "A DC offset was removed from 100%"),
        (lambda rng: air.tone(0, -16)(rng, gaussian(rng, 2, 9000)), "A tone at -0.250 of"),
        (lambda rng: air.jammer(20)(rng, gaussian(rng, 2, 9000)), "from one direction"),
        (lambda rng: np.full((2, 50), np.nan + 1j), "100 values were NaN"),
        (weak_bursts, "Preambles found: 2. Lost: 2 CRC failed"),
        (weak_bursts, "The strongest frame that failed had an SNR of"),
        (lambda rng: weak_bursts(rng).conj(), "I and Q are swapped"),
    ],
)
def test_the_receiver_says_what_it_saw(rng, make, sentence):
    receiver = BurstReceiver()
    receiver.receive(make(rng))
    assert sum(sentence in line for line in receiver.findings()) == 1


def test_a_clean_stream_has_no_findings(rng):
    receiver = BurstReceiver()
    assert len(good(receiver.receive(air.stream(rng, bursts(rng, [500] * 5)[1], 2, 20)))) == 5
    assert receiver.findings() == []


DAMAGE = st.tuples(st.integers(0, 6000), st.integers(1, 3000), st.sampled_from([0, 1e-9, 30, 1e12]))


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(damage=st.lists(DAMAGE, min_size=1, max_size=3), added=st.booleans(), nr=st.integers(1, 3))
def test_wild_changes_of_level_never_cost_a_later_packet(damage, added, nr):
    rng = np.random.default_rng(damage[0][0])
    packets, sent = bursts(rng, [600, 100], 1)
    hurt, whole = (air.stream(rng, [burst], nr, 25, gap=0) for burst in sent)
    hurt = np.pad(hurt.astype(complex), [(0, 0), (0, 9000)])
    for first, count, gain in damage:
        part = hurt[: 1 + first % nr, first : first + count]
        part[:] = part + gain * gaussian(rng, *part.shape) if added else part * gain
    found = BurstReceiver(nr, effort=0).receive(np.hstack([hurt, whole]))
    assert good(found) in (packets, packets[1:])
    assert all(np.isfinite([p.frequency_offset, p.snr_db or 0]).all() for p in found)
