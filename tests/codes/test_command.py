import numpy as np
import pytest

from turbomimo.codes import CODES, Code, picture
from turbomimo.commands import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        assert main(["code", *line.split()]) == status
        return "".join(capsys.readouterr())

    return command


def test_list(run):
    shown = run("list")
    assert all(name in shown for name in (*CODES, "5g-N-K", "crc16"))


def test_info(run, tmp_path):
    shown = " ".join(run("info ccsds-128-64 --picture h.png").split())
    assert "n 128 k 64" in shown
    assert "column degrees 3 (64 bits), 5 (64 bits) row degrees 8 (64 checks) girth 6" in shown
    assert (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")
    assert "256 (44 punctured, 0 repeated)" in run("info 5g-256-128")


def test_text_pictures():
    code = Code(np.eye(4, 6))
    assert picture.as_text(code, 80) == "\u2811\u2884\u2800"
    assert picture.as_text(code, 80, braille=False) == "#     \n #    \n  #   \n   #  "
    assert max(map(len, picture.as_text(Code.load("wifi-1944-972"), 50).splitlines())) <= 50


def test_a_name_stays_text_in_a_picture():
    assert b"$x^$" in picture.as_image(Code(np.eye(4, 6), name="$x^$"), "svg")


def test_make(run):
    run("make 120 60 new.alist --column-weight 2:40,3:80 --seed 4")
    assert Code.load("new.alist") == Code.peg(120, 60, [2] * 40 + [3] * 80, seed=4)
    assert "exists; --force" in run("make 120 60 new.alist", status=2)
    run("make 120 60 new.alist --force")
    assert Code.load("new.alist") == Code.peg(120, 60)
    assert "counts 40 columns" in run("make 120 60 x.alist --column-weight 2:40", status=2)


def test_convert(run):
    assert "would lose the puncturing" in run("convert 5g-256-128 nr.alist", status=2)
    run("convert 5g-256-128 nr.alist --matrix-only")
    run("convert nr.alist nr.npz --crc crc8 --gr-fec-order")
    matrix = Code.load("5g-256-128").parity_check
    assert Code.load("nr.npz") == Code(matrix, crc="crc8").with_gr_fec_order()
    assert "must end in" in run("convert nr.alist nr.xlsx", status=2)
    assert "absent/nr.npz" in run("convert nr.alist absent/nr.npz", status=2)
