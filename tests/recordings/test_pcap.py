import gzip
import io
import struct
import zlib
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from turbomimo.recordings.pcap import PcapWriter, Radio, read_frames

in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])

HEADER = bytes.fromhex("8800 0000 020000000001 020000000002 020000000003 1000 0000")  # QoS data
BODY = HEADER + b"some payload"


def with_fcs(body):
    return body + struct.pack("<I", zlib.crc32(body))


def pcap(link, *packets, order="<", mark=0xA1B2C3D4, cut=0):
    records = (struct.pack(order + "4I", 7, 500, len(p), len(p) + cut) + p for p in packets)
    return struct.pack(order + "IHHiIII", mark, 2, 4, 0, 0, 65535, link) + b"".join(records)


def pcapng(packet, order="<"):
    def block(kind, layout, *values, data=b""):
        body = struct.pack(order + layout, *values) + data + bytes(-len(data) % 4)
        size = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", kind) + size + body + size

    return (
        block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1)
        + block(1, "HHI", 105, 0, 0)
        + block(1, "HHIHHB3x", 105, 0, 0, 9, 1, 0x81)  # ticks of half a second
        + block(5, "3I", 0, 0, 0)
        + block(6, "5I", 1, 0, 5, len(packet), len(packet), data=packet)
        + block(3, "I", len(packet), data=packet)
    )


def radiotap(flags):
    """With a second word of presence and a timer, so that the flags lie behind padding."""
    return struct.pack("<BBHII4xQB", 0, 0, 25, 0x80000003, 0, 2**64 - 1, flags)


def frames(content):
    Path("in.pcap").write_bytes(content)
    return list(read_frames("in.pcap"))


def dissected(wireshark, *fields):
    line = ["tshark", "-r", "out.pcap", "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    line += [word for field in fields for word in ("-e", field)]
    text = wireshark(*line).replace("True", "1").replace("False", "0")
    rows = (zip(fields, row.split("\t"), strict=True) for row in text.splitlines())
    return [{field.rpartition(".")[2]: value for field, value in row if value} for row in rows]


CAPTURES = {
    "bare": pcap(105, BODY),
    "bare with FCS": pcap(105, with_fcs(BODY)),
    "big-endian": pcap(105, BODY, order=">"),
    "gzip": gzip.compress(pcap(105, BODY)),
    "radiotap": pcap(127, radiotap(0) + BODY),
    "radiotap with FCS": pcap(127, radiotap(0x10) + with_fcs(BODY)),
    "radiotap without flags": pcap(127, b"\0\0\x08\0\0\0\0\0" + with_fcs(BODY)),
    "padded": pcap(127, radiotap(0x20) + HEADER + b"\xff\xff" + BODY[26:]),
}


@pytest.mark.parametrize("form", CAPTURES)
def test_a_frame_gets_exactly_one_fcs(form):
    assert frames(CAPTURES[form]) == [(pytest.approx(7.0005), with_fcs(BODY))]


@pytest.mark.parametrize("order", "<>")
def test_pcapng_of_two_sections(order):
    assert (
        frames(pcapng(BODY, order) + pcapng(BODY))
        == [(2.5, with_fcs(BODY)), (0, with_fcs(BODY))] * 2
    )


def test_a_wrong_fcs_is_never_made_right():
    assert frames(pcap(127, radiotap(0x50) + BODY))[0][1] == BODY
    with pytest.warns(UserWarning, match="failed their FCS"):
        assert not frames(pcap(127, radiotap(0x40) + BODY))


@pytest.mark.parametrize(
    ("content", "count", "cause"),
    [
        (pcap(1, BODY), 0, "Ethernet.*monitor mode"),
        (pcap(105, BODY, cut=9), 0, "snapshot length"),
        (pcap(127, b"\0\0\xff\0" + BODY, radiotap(0) + BODY), 1, "damaged radiotap"),
        (pcap(105, BODY, BODY)[:-3], 1, "cut off after 1 frames"),
    ],
    ids=range(4),
)
def test_what_is_left_out_is_named(content, count, cause):
    with pytest.warns(UserWarning, match=cause):
        assert len(frames(content)) == count


@in_one_folder
@given(
    st.lists(st.binary(min_size=1, max_size=60), max_size=4),
    st.builds(
        Radio,
        st.sampled_from(["legacy", "ht", "vht"]),
        st.integers(0, 7),
        signal_db=st.none() | st.floats(),
        snr_db=st.none() | st.floats(-1e9, 1e9),
        frequency=st.none() | st.floats(),
        fcs_ok=st.booleans(),
    ),
)
def test_what_is_written_reads_back(mpdus, radio):
    writer = PcapWriter(file := io.BytesIO())
    for mpdu in mpdus:
        writer.write(mpdu, 1.5, radio)
    writer.write_aggregate([(mpdu, True) for mpdu in mpdus], 1.5, radio)
    assert frames(file.getvalue()) == [(1.5, mpdu) for mpdu in mpdus] * 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(in_one_folder, max_examples=400)
@given(
    st.sampled_from([*CAPTURES.values(), *[pcapng(BODY), pcapng(BODY, ">")] * 4]),
    st.lists(st.tuples(st.integers(0, 220), st.binary(min_size=1, max_size=4)), max_size=3),
    st.integers(0, 400),
)
def test_a_damaged_capture_gives_frames_or_a_message(content, edits, length):
    for at, piece in edits:
        content = content[:at] + piece + content[at + len(piece) :]
    try:
        assert all(0 < len(frame) < 400 for _, frame in frames(content[: 400 - length]))
    except ValueError as error:
        assert str(error).startswith("in.pcap: ")  # noqa: PT017


def test_wireshark_reads_every_field_and_we_read_its_files(wireshark):
    good = with_fcs(BODY)
    with open("out.pcap", "wb") as file:
        writer = PcapWriter(file)
        writer.write(
            good, 1.7e9 + 0.25, Radio("legacy", 5, signal_db=-31.2, snr_db=20, frequency=2437e6)
        )
        writer.write(BODY, 2, Radio("ht", 12, 2, 40, ldpc=True, short_gi=True, fcs_ok=False))
        writer.write(good, 3, Radio("ht", 1, stbc=True))
        vht = Radio("vht", 9, 3, 80, ldpc=True, frequency=5180e6, group_id=63, partial_aid=300)
        writer.write_aggregate([(good, True), (good, True)], 4, vht)
    radio = [
        "phy",
        "data_rate",
        "channel",
        "signal_dbm",
        "noise_dbm",
        "11n.stbc_streams",
        "11n.fec",
    ]
    radio += ["11ac.nss", "11ac.fec", "11ac.paid"]
    found = dissected(
        wireshark,
        *(f"wlan_radio.{field}" for field in radio),
        *[
            "frame.time_epoch",
            "wlan.fcs.status",
            "radiotap.flags.badfcs",
            "radiotap.ampdu.flags.last",
        ],
    )
    vht = {"phy": 8, "data_rate": 1170, "channel": 36, "nss": 3, "fec": 1, "paid": 300}
    expected = [
        {"phy": 6, "data_rate": 36, "channel": 6, "signal_dbm": -31, "noise_dbm": -51},
        {"phy": 7, "data_rate": 180, "fec": 1, "status": 0, "badfcs": 1},
        {"data_rate": 13, "stbc_streams": 1, "fec": 0, "status": 1, "badfcs": 0},
        vht | {"last": 0, "status": 1},
        vht | {"last": 1},
    ]
    for row, wanted in zip(found, expected, strict=True):
        assert {key: float(row[key]) for key in wanted} == pytest.approx(wanted, rel=1e-3)
    assert float(found[0]["time_epoch"]) == 1.7e9 + 0.25
    for kind in "pcapng", "nsecpcap":
        wireshark("editcap", "-F", kind, "out.pcap", kind)
        assert list(read_frames(kind)) == list(read_frames("out.pcap"))
