"""Properties of the signal fields, the LDPC sizing and the A-MPDU delimiters."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from turbomimo.wifi import aggregate, fcs_holds, mpdus, scrambler, with_fcs
from turbomimo.wifi import header as fields
from turbomimo.wifi.header import LONGEST_FRAME, Header
from turbomimo.wifi.modes import mode_of
from wifi.references import table

many = settings(max_examples=200)
flags = st.booleans()
bodies = st.lists(st.binary(min_size=1, max_size=80), min_size=1, max_size=6)


@st.composite
def headers(draw):
    ldpc, short_gi, smoothing = draw(flags), draw(flags), draw(flags)
    if draw(flags):
        mcs, bandwidth = draw(st.integers(0, 31)), draw(st.sampled_from([20, 40]))
        mode = mode_of("ht", mcs, mcs // 8 + 1, bandwidth, ldpc, short_gi, mcs < 8 and draw(flags))
        extras = {"aggregated": draw(flags)}
    else:
        shape = draw(st.integers(1, 4)), draw(st.sampled_from([20, 40, 80]))
        mode = mode_of("vht", draw(st.integers(0, 9)), *shape, ldpc, short_gi)
        extras = {"aggregated": True, "partial_aid": draw(st.integers(0, 511))}
    assume(mode.defined)
    length = draw(st.integers(1, 400) | st.integers(1, mode.data_bits * 160))
    assume(length <= mode.longest_psdu)
    return Header.for_length(mode, length, smoothing=smoothing, **extras)


def read(format, field, legacy_length):
    if format == "ht":
        return fields.read_ht_signal(field)
    return fields.read_vht_signal(field, legacy_length)


def with_crc(field):
    return field | mpdus.crc8(field, 34) << 34


@many
@given(headers())
def test_a_header_is_read_as_it_was_written(header):
    assume(header.duration <= LONGEST_FRAME)
    legacy = fields.read_legacy_signal(header.legacy_signal())
    assert legacy.mode.rate_mbps == 6
    assert 0 <= legacy.duration - header.duration < 80
    assert read(header.mode.format, header.mimo_signal(), legacy.length) == header


@given(headers(), st.integers(0, 41))
def test_one_wrong_bit_is_noticed(header, bit):
    assume(header.duration <= LONGEST_FRAME)
    assert read(header.mode.format, header.mimo_signal() ^ 1 << bit, 300) == fields.CORRUPT
    assert fields.read_legacy_signal(header.legacy_signal() ^ 1 << bit % 18) == fields.CORRUPT


@many
@given(st.binary(min_size=7, max_size=7), st.sampled_from(["ht", "vht"]), st.integers(1, 4095))
def test_any_bits_give_a_name_or_a_frame_of_bounded_size(octets, format, legacy_length):
    bits = int.from_bytes(octets, "little")
    likely = ~0b1001111111000 if format == "vht" else ~0b1100000  # single-user, MCS up to 31
    for header in (
        read(format, with_crc(bits % 2**34), legacy_length),
        read(format, with_crc(bits % 2**34 & likely), legacy_length),
        fields.read_legacy_signal(bits >> 34 & 2**18 - 1),
    ):
        if not isinstance(header, str):
            assert 0 < 8 * header.length < header.symbols * header.mode.data_bits
            assert header.payload_start < header.duration <= LONGEST_FRAME


@many
@given(headers(), st.integers(1, 5000))
def test_codewords_fill_their_symbols_exactly(header, most):
    assume(header.mode.ldpc and header.length < 20000)
    codewords = header.codewords
    sent, carried = codewords.sent(), codewords.carried()
    assert len(sent) == header.symbols * header.mode.coded_bits
    assert carried.sum() == header.payload_bits
    times = np.bincount(sent, minlength=codewords.count * codewords.n).reshape(-1, codewords.n)
    assert np.array_equal(times[:, : codewords.k] > 0, carried)
    assert (times[:, codewords.k :] == 0).sum() == codewords.punctured
    assert np.array_equal(codewords.sent(most), sent[:most])


def test_codewords_are_sized_as_another_program_does(shared):
    rows = [row for row in table(shared / "wifi/ldpc/index.tsv") if row["coding"] == "LDPC"]
    assert len(rows) > 40
    for row in rows:
        mode = mode_of("ht", int(row["mcs"]), int(row["nss"]), int(row["bw"]), ldpc=True)
        ours = Header.for_length(mode, len(row["psdu_hex"]) // 2).codewords
        wanted = [int(row[f"ldpc_{name}"]) for name in ("cw", "L", "shrt", "punc", "rep", "extra")]
        got = [ours.count, ours.n, ours.shortened, ours.punctured, ours.repeated, ours.extra]
        assert got == wanted, row["file"]


def test_known_delimiters():
    assert mpdus.delimiter(0, end_of_frame=True) == bytes.fromhex("0100794e")
    assert mpdus.delimiter(201) == bytes.fromhex("900ca04e")
    assert mpdus.announced_length(mpdus.delimiter(11454)) == 11454


@given(bodies, st.sampled_from(["ht", "vht"]), st.integers(0, 20))
def test_an_aggregate_splits_into_its_mpdus(parts, format, padding):
    sent = [with_fcs(part) for part in parts]
    ampdu = aggregate(sent, format)
    if format == "vht":
        full = mpdus.padded(ampdu, len(ampdu) + padding)
        assert mpdus.without_padding(full) == ampdu
        ampdu = full
    assert mpdus.split(ampdu) == ([(mpdu, True) for mpdu in sent], True)


@many
@given(bodies, st.data())
def test_damage_costs_only_the_mpdus_that_it_touches(parts, data):
    sent = [with_fcs(bytes([number]) + part) for number, part in enumerate(parts)]
    ampdu = bytearray(aggregate(sent))
    victim = data.draw(st.integers(0, len(sent) - 1))
    start = ampdu.index(sent[victim]) - 4
    if data.draw(flags):
        ampdu[start + data.draw(st.integers(0, len(sent[victim]) + 3))] ^= 0x10
    else:  # a delimiter that passes its CRC, and claims the later MPDUs too
        ampdu[start : start + 4] = mpdus.delimiter(len(sent[victim]) + 40)
    found, intact = mpdus.split(bytes(ampdu))
    assert [mpdu for mpdu, good in found if good] == sent[:victim] + sent[victim + 1 :]
    assert not intact


@many
@given(st.lists(st.binary(max_size=8) | st.integers(0, 60).map(mpdus.delimiter), max_size=40))
def test_any_octets_split_into_no_more_than_they_hold(pieces):
    octets = b"".join(pieces)
    found, _ = mpdus.split(octets)
    assert all(mpdu in octets and good == fcs_holds(mpdu) for mpdu, good in found)
    assert sum(len(mpdu) for mpdu, _ in found) <= 2 * len(octets)
    assert octets.startswith(mpdus.without_padding(octets))


@given(bodies, st.integers(1, 127))
def test_the_seed_is_found_with_or_without_the_service_field(parts, seed):
    ampdu = aggregate([with_fcs(part) for part in parts])
    plain = np.frombuffer(bytes(2) + ampdu, np.uint8)
    scrambled = plain ^ np.packbits(scrambler.sequence(seed, 8 * len(plain)), bitorder="little")
    assert scrambler.seed_of(scrambled.tobytes()) == seed
    assert scrambler.descramble(scrambled.tobytes(), seed) == ampdu
    scrambled[:2] = 0
    assert set(mpdus.likely_seeds(scrambled)) == {seed}


@pytest.mark.parametrize(
    ("parts", "format"), [([b""], "ht"), ([bytes(4096)], "ht"), ([], "legacy")]
)
def test_what_cannot_be_aggregated_is_refused(parts, format):
    with pytest.raises(ValueError, match=r"1 to 4095|only the formats"):
        aggregate(parts, format)
