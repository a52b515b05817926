"""Codewords of unequal length that share snapshots."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import turbomimo as tm

CODE = tm.Code.load("ccsds-128-64")
SNAPSHOTS, NT = 5, 3


def uneven_map(inverted=False, width=SNAPSHOTS * NT * 4):
    """Three codewords: one shortened, one punctured and one partly repeated; then padding."""
    n = CODE.n
    shortened = CODE.info_positions[-9:]
    places = np.r_[
        np.setdiff1d(range(n), shortened), n : 2 * n - 6, 2 * n : 3 * n, 2 * n : 2 * n + 7
    ]
    places = np.r_[places, tm.BitMap.FREE, [tm.BitMap.ZERO] * (-(len(places) + 1) % width)]
    return tm.BitMap(n, places, shortened=shortened, inverted=inverted)


def send(maps, snr_db, rng, modulation="16qam", nr=NT):
    """The information bits, and y, h and noise_var with one channel for each packet."""
    bits, ys, noise_var = [], [], NT * 10 ** (-snr_db / 10)
    h = rng.normal(size=(len(maps), SNAPSHOTS, nr, NT, 2)) @ [1, 1j] / 2**0.5
    for bit_map, channel in zip(maps, h, strict=True):
        known = np.zeros(bit_map.codewords * CODE.n, bool)
        known[bit_map.shortened] = True
        free = ~known.reshape(-1, CODE.n)[:, CODE.info_positions]
        bits.append(rng.integers(0, 2, free.shape) * free)
        sent = bit_map.slot_bits(CODE.encode(bits[-1]))
        symbols = tm.Modulation.named(modulation).map(sent).reshape(-1, SNAPSHOTS, NT)
        ys.append(np.einsum("krt,bkt->bkr", channel, symbols))
    y = np.concatenate(ys)
    y += rng.normal(size=(*y.shape, 2)) @ [1, 1j] * (noise_var / 2) ** 0.5
    return np.concatenate(bits), y, h, noise_var


@given(st.data(), st.integers(1, 6), st.integers(1, 3), st.booleans())
def test_a_map_moves_llrs_as_its_matrix_does(data, n, codewords, inverted):
    places = np.array(data.draw(st.lists(st.integers(-2, n * codewords - 1), min_size=1)))
    bit_map = pickle.loads(pickle.dumps(tm.BitMap(n, places, codewords, inverted=inverted)))
    matrix = (places[:, None] == np.arange(n * codewords)) * (-1 if inverted else 1)
    rng = np.random.default_rng(0)
    slots, llr = rng.normal(size=(2, len(places))), rng.normal(size=(2 * codewords, n))
    np.testing.assert_allclose(bit_map.from_slots(slots).reshape(2, -1), slots @ matrix, atol=1e-5)
    expected = llr.reshape(2, -1) @ matrix.T
    expected[:, places == tm.BitMap.ZERO] = 1e4 if inverted else -1e4
    np.testing.assert_allclose(bit_map.to_slots(llr), expected, atol=1e-5)
    sent = places != tm.BitMap.FREE
    assert (bit_map.slot_bits(llr > 0) == (expected > 0))[:, sent].all()


@pytest.mark.parametrize("reach", [1, 8, 18, 40, 300])
def test_a_map_may_move_bits_any_distance(every_simd_target, reach, rng):
    places = np.argsort(np.arange(900) // reach + rng.random(900))
    places[rng.integers(0, 900, 60)] = rng.integers(-2, 900, 60)  # punctured and repeated
    slots, matrix = rng.normal(size=(2, 900)), places[:, None] == np.arange(900)
    found = tm.BitMap(300, places, 3, inverted=True).from_slots(slots)
    np.testing.assert_allclose(found.reshape(2, -1), -slots @ matrix, atol=1e-5)


@pytest.mark.parametrize("inverted", [False, True])
def test_detection_equals_the_sum_over_all_candidates(inverted, rng):
    bit_map = uneven_map(inverted, SNAPSHOTS * NT * 2)
    _, y, h, noise_var = send([bit_map], 4, rng, "qpsk")
    prior = rng.normal(size=(3, CODE.n))
    labels = np.array(list(itertools.product([0, 1], repeat=2 * NT)))
    heard = np.einsum("krt,ct->kcr", h[0], tm.MODULATIONS["qpsk"].map(labels))
    before = np.clip(bit_map.to_slots(prior), -30, 30).reshape(*y.shape[:2], -1)
    score = before @ labels.T - (abs(y[:, :, None] - heard) ** 2).sum(-1) / noise_var
    after = [
        logsumexp(score[..., b == 1], -1) - logsumexp(score[..., b == 0], -1) for b in labels.T
    ]
    expected = bit_map.from_slots((np.stack(after, -1) - before).reshape(1, -1))
    detector = tm.detector("full-list", CODE, exact=True)
    np.testing.assert_allclose(
        detector.detect_packets([bit_map], y, h, noise_var, prior), expected, atol=2e-2
    )

    # The same through each codeword's own window, and with rows that repeat.
    detector.by_snapshot = False
    np.testing.assert_allclose(
        detector.detect_packets([bit_map], y, h, noise_var, prior), expected, atol=2e-2
    )


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("name", tm.RECEIVERS)
def test_every_receiver_decodes_packets(name, inverted, rng):
    maps = [uneven_map(inverted)]
    if name == "joint-box":
        pytest.importorskip("cvxpy")
    else:
        maps += [tm.BitMap(CODE.n, np.arange(120), inverted=inverted), maps[0]]
    bits, *signals = send(maps, 22, rng, nr=5)
    out = tm.Receiver(CODE, name, modulation="16qam").receive_packets(maps, *signals)
    assert out.ok.all()
    assert (out.bits == bits).all()


@pytest.mark.parametrize("inverted", [False, True])
def test_the_joint_relaxation_uses_the_checks_of_a_packets_codewords(inverted, rng):
    maps = [uneven_map(inverted, SNAPSHOTS * NT * 2)] * 16
    bits, *signals = send(maps, 6, rng, "qpsk")

    def errors(name):
        return (
            tm.Receiver(CODE, name, decoder="hard").receive_packets(maps, *signals).bits != bits
        ).sum()

    assert errors("joint-sdr") < 0.5 * errors("disjoint-sdr")


def test_the_search_rescues_codewords_of_packets(rng):
    maps = [uneven_map(True, SNAPSHOTS * NT * 2)] * 100
    bits, *signals = send(maps, 3, rng, "qpsk")
    out = tm.Receiver(CODE).receive_packets(maps, *signals)
    rescued = out.status == tm.Status.RESCUED
    assert rescued.sum() >= 5
    assert (out.bits == bits)[rescued].all(axis=1).mean() > 0.9


def test_a_decoded_codeword_helps_its_neighbour(rng):
    """Two streams into one antenna: the weak codeword is lost until the strong is known."""
    bit_map = tm.BitMap(CODE.n, np.arange(2 * CODE.n).reshape(2, -1, 2).swapaxes(0, 1))
    bits = rng.integers(0, 2, (200, CODE.k))
    symbols = tm.MODULATIONS["qpsk"].map(bit_map.slot_bits(CODE.encode(bits)))
    y, h, noise_var = tm.Channel(2, 1, "matrices", matrices=[[1, 0.6]]).apply(
        symbols.reshape(100, -1, 2), 11
    )
    outs = [
        tm.Receiver(CODE, "mmse-pic", turns).receive_packets([bit_map] * 100, y, h, noise_var)
        for turns in (1, 2)
    ]
    once, twice = ((out.bits == bits).all(axis=1).reshape(-1, 2).mean(axis=0) for out in outs)
    assert once[0] > 0.9 > 0.2 > once[1]
    assert twice[1] > 0.9


def test_results_do_not_depend_on_batch_threads_or_the_spelling_of_h(rng):
    maps = [uneven_map(), tm.BitMap(CODE.n, np.arange(120))] * 40
    _, y, h, noise_var = send(maps, 13, rng)
    whole = tm.Receiver(CODE, "ep", modulation="16qam").receive_packets(maps, y, h, noise_var)
    assert 0.05 < whole.ok.mean() < 0.95
    blocks = [each.slots // 60 for each in maps]
    shared = tm.Receiver(CODE, "ep", modulation="16qam", threads=2)
    for signals in (h.repeat(blocks, 0), np.full(len(y), noise_var)), (h, np.full(80, noise_var)):
        np.testing.assert_allclose(
            shared.receive_packets(maps, y, *signals).llr, whole.llr, atol=1e-3
        )
    alone = shared.receive_packets(maps[:1], y[: blocks[0]], h[:1], noise_var)
    assert (alone.llr == whole.llr[:3]).all()
    assert shared.receive_packets([], y[:0], h[:0], noise_var).bits.shape == (0, CODE.k)


def test_nan_fails_only_the_codewords_that_touch_it(rng):
    maps = [uneven_map()] * 2
    _, y, h, noise_var = send(maps, 25, rng)
    y[0, 0, 0] = np.nan
    out = tm.Receiver(CODE, modulation="16qam").receive_packets(maps, y, h, noise_var)
    assert out.ok.tolist() == [False] + [True] * 5
    assert np.isfinite(out.llr).all()


def test_packets_of_any_length_are_detected_without_a_code(rng):
    maps = [tm.BitMap(n, [*range(n)] + [tm.BitMap.FREE] * (-n % 8)) for n in (13, 40)]
    words = [rng.integers(0, 2, (1, each.n)) for each in maps]
    sent = np.hstack([each.slot_bits(word) for each, word in zip(maps, words, strict=True)])
    y = tm.MODULATIONS["qpsk"].map(sent).reshape(-1, 2, 2)
    llr = tm.detector("k-best", None).detect_packets(maps, y, np.eye(2), 0.01)
    assert (np.sign(llr[0]) == np.r_[2 * words[0][0] - 1, [0] * 27]).all()
    assert ((llr[1] > 0) == words[1]).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"maps": uneven_map()}, "a list with a BitMap"),
        ({"maps": [uneven_map()] * 2}, "the maps must fill"),
        ({"maps": [tm.BitMap(500, np.arange(420))]}, "must have one n"),
        ({"h": np.ones((2, 5, 3, 3))}, "h must have shape"),
    ],
)
def test_a_mistake_is_named(change, cause, rng):
    _, y, h, noise_var = send([uneven_map()], 20, rng)
    given = {"maps": [uneven_map()], "y": y, "h": h, "noise_var": noise_var} | change
    with pytest.raises(ValueError, match=cause):
        tm.Receiver(CODE, modulation="16qam").receive_packets(**given)
