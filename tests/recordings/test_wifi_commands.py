import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample

from turbomimo import wifi
from turbomimo.commands import main
from turbomimo.recordings import PcapWriter, Radio, Recording, read_frames

HEADER = bytes.fromhex("0800 0000 020000000001 020000000002 020000000003 1000")
FRAMES = [wifi.with_fcs(HEADER + np.random.default_rng(n).bytes(60 * n)) for n in range(1, 6)]


@pytest.fixture(autouse=True)
def _capture(_in_a_scratch_folder):
    write_capture("in.pcap", FRAMES)


def write_capture(name, frames):
    with open(name, "wb") as file:
        writer = PcapWriter(file)
        for frame in frames:
            writer.write(frame, 0, Radio())


def command(line):
    return main(["wifi", *line.split()])


def frames(name="out.pcap"):
    return [frame for _, frame in read_frames(name)]


def transmitted(options):
    assert command(f"transmit in.pcap air {options}") == 0
    return np.hstack(list(Recording("air").chunks()))


@pytest.mark.parametrize(
    ("written", "read", "summary"),
    [
        ("air --mcs 12 --ldpc", "air out.pcap", "HT MCS 12, 2 streams, 20 MHz, LDPC"),
        ("a --raw --format ci8 --phy legacy --mcs 3", "a out.pcap --format ci8", "legacy, 18 Mb/s"),
        ("air --mcs 3 --aggregate 3 --short-gi", "air out.pcap --receiver ep", "short GI, A-MPDU"),
        ("a b --raw --stbc --bandwidth 40", "a b out.pcap --bandwidth 40 -v", "40 MHz, BCC, STBC"),
        ("air --phy vht --mcs 9 --streams 2 --bandwidth 80", "air out.pcap", "VHT MCS 9"),
        ("air --phy vht --mcs 8 --sample-rate 40e6", "air out.pcap", "--bandwidth 20"),
    ],
)
def test_frames_come_back(capsys, written, read, summary):
    assert command(f"transmit in.pcap {written}") == 0
    assert command(f"receive {read}") == 0
    assert frames() == FRAMES
    assert summary in capsys.readouterr().out


@pytest.mark.parametrize(
    ("rate", "centre", "options"),
    [
        (25e6, 2435e6, ""),
        (61.44e6, 2450e6, "--signal-frequency 2437e6"),
        (40e6, 2427e6, ""),
        (30.72e6, 0, "--offset 3e6"),
    ],
)
def test_a_recording_at_another_rate_and_off_centre(record, rng, rate, centre, options):
    sent = np.pad(transmitted("--mcs 13 --ldpc"), ((0, 0), (500, 0)))
    sent = np.pad(sent, ((0, 0), (0, -sent.shape[1] % 1000)))
    air = resample(
        np.array([[1, 0.4j], [-0.3, 1]]) @ sent, round(sent.shape[1] * rate / 20e6), axis=1
    )
    air *= np.exp(
        2j * np.pi * (2437e6 - centre if centre else 3e6) / rate * np.arange(air.shape[1])
    )
    record("wide", air + rng.normal(0, 0.004, (*air.shape, 2)) @ [1, 1j], rate, frequency=centre)
    assert command(f"receive wide out.pcap {options}") == 0
    assert frames() == FRAMES
    assert next(read_frames("out.pcap"))[0] == pytest.approx(25e-6, abs=1.1e-6)


def test_wireshark_reads_standard_output(record, wireshark):
    write_capture("in.pcap", [FRAMES[0], FRAMES[1][:-1] + b"?"])
    samples = transmitted("--mcs 12 --ldpc --bandwidth 40")
    record("air", samples, 40e6, frequency=5190e6, datetime="2024-01-01T00:00:00Z")
    line = [sys.executable, "-m", "turbomimo", "wifi", "receive", "air", "-", "--primary", "1"]
    capture = subprocess.run(line, capture_output=True, check=True, timeout=100).stdout
    fields = ["frame.time_epoch", "wlan_radio.data_rate", "wlan_radio.channel", "wlan.fcs.status"]
    line = ["tshark", "-r", "-", "-o", "wlan.check_checksum:TRUE", "-T", "fields"]
    line += [word for field in fields for word in ("-e", field)]
    text = wireshark(*line, stdin=capture)
    expected = [[1704067200, 162, 40, 1], [1704067200, 162, 40, 0]]
    np.testing.assert_allclose(np.loadtxt(text.splitlines()), expected, rtol=0, atol=0.01)


def test_real_captures(shared):
    name = "radiated_dot11n_19.5mbps.sc16"
    with open(shared / "wifi/captures/frames.tsv") as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if row["file"] == name]
    known = {
        bytes.fromhex(row["psdu_hex"])
        for row in rows
        if (row["fcs_ok"], row["ampdu"]) == ("1", "0")
    }
    assert main(["wifi", "receive", str(shared / "wifi/captures" / name), "out.pcap", "--raw"]) == 0
    assert set() < known <= set(frames())


def test_only_a_good_result_replaces_a_capture(record, rng, capsys):
    record("noise", rng.normal(0, 0.01, 40_000).view(complex), 20e6)
    assert command("receive noise in.pcap") == 1
    assert "20,000 samples at -37 dBFS" in capsys.readouterr().err
    write_capture("bad.pcap", [FRAMES[0][:-1] + b"?"])
    command("transmit bad.pcap air")
    assert command("receive air in.pcap --good-only") == command("receive air in.pcap") == 1
    assert (frames("in.pcap"), frames("in.partial.pcap")) == (FRAMES, frames("bad.pcap"))
    command("transmit in.pcap air")
    assert command("receive air bad.pcap") == 0
    assert frames("bad.pcap") == FRAMES


def test_an_interrupted_run_keeps_its_frames(monkeypatch):
    samples = transmitted("")

    def chunks(*_):
        yield samples
        yield from [np.zeros((1, 1 << 16), np.complex64)] * 80
        raise KeyboardInterrupt

    monkeypatch.setattr(Recording, "chunks", chunks)
    assert command("receive air out.pcap --threads 1") == 130
    assert frames() == FRAMES


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("receive air notes", "is not a pcap file; --force"),
        ("receive air air.sigmf-meta", "is part of the recording"),
        ("receive air out.pcap --bandwidth 40", "20 MS/s is too low for a channel of 40 MHz"),
        ("receive air out.pcap --offset 5e6", "+5 MHz from the centre"),
        ("transmit notes air", "not a pcap or pcapng file"),
        ("transmit empty.pcap air", "holds no 802.11 frame"),
        ("transmit long.pcap air --phy legacy", "frame 2 has 5,000 bytes"),
        ("transmit in.pcap notes --raw", "does not hold raw samples"),
        ("transmit in.pcap a --raw --mcs 8", "2 different file names"),
        ("transmit in.pcap air --mcs 32", "mcs"),
    ],
)
def test_mistakes_are_named_and_destroy_nothing(capsys, line, message):
    command("transmit in.pcap air")
    Path("notes").write_text("Channel 6 was busy.")
    write_capture("empty.pcap", [])
    write_capture("long.pcap", [FRAMES[0], bytes(5000)])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert command(line) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
