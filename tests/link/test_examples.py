"""The link's Companion definitions and examples. The USRP example is compiled and never run."""

import ast
import shutil

import pytest

import turbomimo as tm
from blocks.test_companion import build, complaints, enums, place
from blocks.test_examples import python
from turbomimo import resources

EXAMPLES = ["link_loopback", "link_record", "link_replay", "link_usrp"]

# Closes the window once packets have come, and then failed as the slider fell.
DRIVE_QT = """
import time
from PyQt5 import Qt
from link_loopback import link_loopback

application = Qt.QApplication([])
top = link_loopback()
top.start()
top.show()
for snr_db, reached in (20, lambda: top.received >= 5), (0, lambda: top.failed >= 1):
    top._snr_db_win.d_widget.counter.setValue(snr_db)
    while not (reached() and top.sent and top.response.nitems_read(3)):
        application.processEvents()
        time.sleep(0.01)
print(top.spectrum.nitems_read(1) > 0)
top.close()
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    folder = tmp_path_factory.mktemp("examples")
    python(folder, shutil.which("grcc"), *(resources.examples() / f"{x}.grc" for x in EXAMPLES))
    return folder


def test_what_is_recorded_replays(compiled):
    python(compiled, "link_record.py")
    python(compiled, "link_replay.py")
    lines = (compiled / "packets.txt").read_text().splitlines()
    assert lines == [f"This is packet {n:3}" for n in range(100)]


def test_the_loopback_counts_packets_and_follows_its_slider(compiled):
    assert python(compiled, "-c", DRIVE_QT).splitlines()[-1] == "True"


def test_the_usrp_example_compiles(compiled):
    tree = ast.parse((compiled / "link_usrp.py").read_text())
    calls = {ast.unparse(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    assert {"uhd.usrp_sink", "uhd.usrp_source", "turbomimo.burst_receiver"} <= calls


@pytest.mark.parametrize(
    ("key", "choices"), [("burst_transmitter", tm.MODULATIONS), ("burst_receiver", tm.RECEIVERS)]
)
def test_every_choice_builds_a_block(key, choices):
    (enum,) = enums(key)
    assert set(enum.options) == set(choices)
    for option in set(enum.options) - {"joint-box"}:  # which needs an optional package
        block = build(place(key, antennas="3", **{enum.key: option}))
        assert block.input_signature().max_streams() + block.output_signature().max_streams() == 3


def test_the_code_variable_reaches_the_transmitter():
    block = build(place("burst_transmitter", code="code"))
    assert block.link.format.code.name == "regular-256-128"


@pytest.mark.parametrize(
    ("key", "parameters"),
    [
        ("burst_transmitter", {"antennas": "9"}),
        ("burst_transmitter", {"code": "7"}),
        ("burst_transmitter", {"code": "'wifi-1-2'"}),
        ("burst_transmitter", {"amplitude": "0"}),
        ("burst_receiver", {"effort": "6"}),
        ("burst_receiver", {"retries": "-1"}),
        ("burst_receiver", {"options": "5"}),
    ],
)
def test_companion_marks_a_wrong_parameter(key, parameters):
    assert not complaints(place(key))
    assert complaints(place(key, **parameters))
