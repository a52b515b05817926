"""The Wi-Fi blocks, their Companion definitions and their examples."""

import ast
import shutil

import numpy as np
import pmt
import pytest
from scipy import signal

from blocks.harness import finish, run, source, tagged, tap
from blocks.test_air import uhd_tags
from blocks.test_companion import build, complaints, place
from blocks.test_examples import python
from gnuradio import gr, turbomimo
from link.test_flowgraphs import PDUS, as_pdu, contents, end_input, store
from turbomimo import resources, wifi
from turbomimo.recordings import read_frames

DRIVE_QT = """
import os, sys, time
from PyQt5 import Qt
from wifi_loopback import wifi_loopback

application = Qt.QApplication([])
top = wifi_loopback()
top.start()
if hasattr(top, "flowgraph_started"):
    top.flowgraph_started.set()
top.show()
for snr_db, reached in (35, lambda: top.received >= 5), (9, lambda: top.failed >= 1):
    top._snr_db_win.d_widget.counter.setValue(snr_db)
    while not (reached() and top.sent):
        application.processEvents()
        time.sleep(0.01)
print("followed")
top.close()
sys.stdout.flush()
os._exit(0)  # Companion's probe threads never end, and would write to labels that are gone
"""


def data_frames(count, rng, length=300):
    return [wifi.with_fcs(b"\x08\x00" + rng.bytes(length)) for _ in range(count)]


def on_air(mpdus, rng, mcs=12):
    transmitter = wifi.WifiTransmitter("ht", mcs, ldpc=True)
    samples = np.hstack([np.pad(transmitter.transmit(m), ((0, 0), (400, 400))) for m in mpdus])
    return samples + 0.01 * rng.standard_normal((len(samples), 2 * samples.shape[1])).view(complex)


@pytest.mark.parametrize(
    ("mode", "frames"),
    [
        ({"format": "legacy", "mcs": 5}, 7),
        ({"format": "ht", "mcs": 12, "ldpc": True, "aggregate": 3}, 3),
        ({"format": "vht", "mcs": 7, "streams": 3, "bandwidth": 40, "short_gi": True}, 7),
    ],
)
def test_every_mpdu_comes_through_with_one_fcs(mode, frames, rng):
    mpdus, transmitter = data_frames(7, rng), turbomimo.wifi_transmitter(**mode, lead_in=100)
    antennas = transmitter.link.antennas
    receiver = turbomimo.wifi_receiver(antennas, bandwidth=mode.get("bandwidth", 20))
    top = gr.top_block()
    for port in range(antennas):
        top.connect((transmitter, port), (receiver, port))
    sink, received = tap(top, transmitter, np.complex64), store(top, receiver, "pdus")
    for number, mpdu in enumerate(mpdus):
        transmitter.post(PDUS, as_pdu(mpdu if number % 2 else mpdu[:-4]))
    top.start()
    end_input(transmitter)
    finish(top)
    assert contents(received()) == mpdus
    assert {(m["format"], m["mcs"]) for m, _ in received()} == {(mode["format"], mode["mcs"])}
    assert (transmitter.packets_sent(), receiver.packets_received()) == (7, frames)
    length = tagged(sink, "packet_len")[0][1]
    assert np.std(sink.data()[100 : length - 400]) == pytest.approx(0.2, rel=0.05)


def test_a_pdu_that_no_frame_holds_is_dropped_alone(caplog):
    top, transmitter = gr.top_block(), turbomimo.wifi_transmitter("legacy", add_fcs=False)
    tap(top, transmitter, np.complex64)
    for length in 5000, 0, 20:
        transmitter.post(PDUS, as_pdu(bytes(length)))
    top.start()
    end_input(transmitter)
    finish(top)
    assert (transmitter.packets_sent(), transmitter.packets_dropped()) == (1, 2)
    assert "not 5000" in caplog.text


def test_a_radio_at_25_megasamples_gives_a_capture_that_tshark_reads(rng, tmp_path, wireshark):
    mpdus = data_frames(3, rng)
    mpdus[1] = mpdus[1][:-4] + bytes(4)
    samples = signal.resample_poly(on_air(mpdus, rng), 5, 4, axis=1).astype(np.complex64)
    top, receiver = gr.top_block(), turbomimo.wifi_receiver(2)
    sink = turbomimo.pcap_sink(tmp_path / "air.pcap")
    for port, row in enumerate(samples):
        top.connect(source(row, tags=uhd_tags(0, 1e9, 25e6)), (receiver, port))
    for port in "pdus", "failed":
        top.msg_connect(receiver, port, sink, "pdus")
    symbols, channels = store(top, receiver, "symbols"), store(top, receiver, "channel")
    run(top)
    assert [mpdu for _, mpdu in read_frames(sink.path)] == mpdus
    assert (receiver.packets_received(), receiver.packets_failed()) == (2, 1)
    assert len(channels()[0][1]) == 2 * 2 * 56
    levels = abs(symbols()[0][1].real) * 10**0.5
    assert np.median(abs(abs(levels - 2) - 1)) < 0.2
    fields = "frame.time_epoch", "radiotap.mcs.index", "radiotap.channel.freq"
    options = [f"-e{field}" for field in (*fields, "radiotap.flags.badfcs")]
    lines = wireshark("tshark", "-r", sink.path, "-Tfields", *options)
    rows = [line.split() for line in lines.splitlines()]
    assert float(rows[0][0]) == pytest.approx(1e9 + 20e-6, abs=2e-6)
    assert [row[1:3] for row in rows] == [["12", "2450"]] * 3
    assert [row[3] in ("1", "True") for row in rows] == [False, True, False]


def test_the_sink_destroys_nothing_and_survives_bad_messages(tmp_path, caplog):
    path = tmp_path / "samples.cf32"
    path.write_bytes(b"precious")
    with pytest.raises(ValueError, match="not a capture"):
        turbomimo.pcap_sink(path)
    with pytest.raises(OSError, match="folder does not exist"):
        turbomimo.pcap_sink(tmp_path / "missing" / "air.pcap")
    top, sink = gr.top_block(), turbomimo.pcap_sink(path, force=True)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"precious"]
    receiver = turbomimo.wifi_receiver(1)
    top.connect(source(np.zeros(0, np.complex64)), receiver)
    top.msg_connect(receiver, "pdus", sink, "pdus")
    mpdu = wifi.with_fcs(bytes(20))
    for _ in range(2):  # a restart goes on with the same capture
        for message in pmt.PMT_T, as_pdu(mpdu, mcs=99), as_pdu(mpdu, time="x"), as_pdu(mpdu):
            sink.post(PDUS, message)
        run(top)
    assert [frame for _, frame in read_frames(path)] == [mpdu] * 2
    assert (sink.packets_written(), sink.rejected) == (2, 6)
    assert "mcs must be" in caplog.text


@pytest.mark.parametrize(
    "parameters",
    [
        {"format": "legacy", "mcs": "7", "ldpc": "True", "bandwidth": "40"},
        {"mcs": "23", "ldpc": "True", "aggregate": "4"},
        {"stbc": "True", "usrp": "radio_out"},
        {"format": "vht", "streams": "4", "bandwidth": "80"},
    ],
)
def test_the_transmitter_has_the_ports_that_are_drawn(parameters):
    drawn = place("wifi_transmitter", **parameters)
    assert build(drawn).link.antennas == len(drawn.active_sources)


@pytest.mark.parametrize(
    ("key", "parameters"),
    [
        ("wifi_transmitter", {"mcs": "32"}),
        ("wifi_transmitter", {"bandwidth": "80"}),
        ("wifi_transmitter", {"usrp": "x); print(1"}),
        ("burst_transmitter", {"usrp": "radio_out"}),
        ("wifi_receiver", {"sample_rate": "10e6"}),
        ("wifi_receiver", {"bandwidth": "40", "primary": "2"}),
        ("pcap_sink", {"path": ""}),
    ],
)
def test_companion_marks_a_wrong_parameter(key, parameters):
    assert not complaints(place(key))
    assert complaints(place(key, **parameters))


def test_a_file_name_stays_text(tmp_path):
    path = str(tmp_path / 'it\'s "odd" ${x}.pcap')
    assert build(place("pcap_sink", path=path)).path == path


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    python(folder, shutil.which("grcc"), *resources.examples().glob("wifi_*.grc"))
    return folder


def test_the_recording_example_writes_a_capture(compiled, rng):
    mpdus = data_frames(3, rng)
    on_air(mpdus, rng, mcs=4).astype(np.complex64).tofile(compiled / "air.cf32")
    python(compiled, "wifi_to_pcap.py", "--recording", "air.cf32", "--capture", "out.pcap")
    assert [mpdu for _, mpdu in read_frames(compiled / "out.pcap")] == mpdus


def test_the_loopback_counts_frames_and_follows_its_slider(compiled):
    assert python(compiled, "-c", DRIVE_QT).splitlines()[-1] == "followed"


def test_the_usrp_example_compiles_and_only_receives(compiled):
    tree = ast.parse((compiled / "wifi_usrp.py").read_text())
    calls = {ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    assert {"uhd.usrp_source", "turbomimo.wifi_receiver", "turbomimo.pcap_sink"} <= calls
    assert "uhd.usrp_sink" not in calls
