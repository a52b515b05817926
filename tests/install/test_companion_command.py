"""`turbomimo companion`, with a program in place of the window that reports what it was given."""

import os
import sys

import pytest

from turbomimo.commands import _checks

REPORTER = """
import sys
from gnuradio import gr
from gnuradio.grc.core.Config import Config
print(sys.executable, Config("3.10", prefs=gr.prefs()).block_paths[-1], *sys.argv[1:], sep="\\n")
"""


@pytest.fixture
def companion(command, tmp_path):
    if _checks.companion().fix:
        pytest.skip("Companion or GTK is not installed")
    program = tmp_path / "gnuradio-companion"
    program.write_text(REPORTER)
    program.chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    usual = {"cwd": tmp_path, "PATH": path, "DISPLAY": "unused", "WAYLAND_DISPLAY": ""}
    return lambda *words, **options: command("companion", *words, **{**usual, **options})


def test_our_python_and_blocks_win_over_an_older_install(companion, copy, tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "turbomimo_ldpc_code.block.yml").write_text("id: turbomimo_ldpc_code")
    (tmp_path / "my graph.grc").touch()
    output = companion("my graph.grc", GR_CONF_GRC_GLOBAL_BLOCKS_PATH=tmp_path / "old")
    expected = sys.executable, copy / "turbomimo" / "grc", tmp_path / "my graph.grc"
    assert output.splitlines() == list(map(str, expected))


def test_an_example_is_copied_but_never_over_the_users_copy(companion, root, tmp_path):
    (tmp_path / "wired_loop.grc").write_text("edited")
    companion("wired_loop", "fused_receiver.grc")
    assert (tmp_path / "wired_loop.grc").read_text() == "edited"
    original = root / "examples" / "fused_receiver.grc"
    assert (tmp_path / "fused_receiver.grc").read_bytes() == original.read_bytes()


def test_a_missing_file_lists_the_examples(companion):
    assert "wired_loop" in companion("nothing.grc", status=2)


@pytest.mark.skipif(sys.platform != "linux", reason="needs X11 or Wayland")
def test_no_display(companion):
    assert "DISPLAY is not set" in companion(DISPLAY="", status=2)
