import csv
import json
import os
import re

import pytest

from turbomimo.commands import main
from turbomimo.simulation import Results, paper


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


def test_simulate_prints_and_writes_the_same_figures(run):
    line = "simulate --antennas 2×2 --receiver ZF,mmse_pic --snr -2:6:4 --frames 2e2 --workers 1"
    printed = run(f"{line} --ml-bound")
    table, saved, picture = sorted(os.listdir())
    results = Results.load(saved)
    assert [p.snr_db for p in results.curve("zf")] == [-2, 2, 6]
    with open(table, newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 3 * (1 + 3)
    for row in rows:
        rate = results.point(row["receiver"], float(row["snr_db"])).rate("ber", row["stage"])
        assert float(row["ber_high"]) == rate.high
        assert f"{rate.value:.2e} ({rate.low:.1e}, {rate.high:.1e})" in printed.out
    assert "ML bound" in printed.out
    assert "100%" in printed.err
    assert picture.endswith(".png")

    assert run(f"{line} --ml-bound").out == printed.out
    run(f"{line} --seed 1")
    assert len(os.listdir()) == 6


def test_the_default_receiver_is_cascade_and_tells_outcomes_apart(run):
    run("simulate --snr 3 --frames 200 --effort 2 --crc crc16 --workers 1 -o run")
    results = Results.load("run.json")
    assert (results.receivers, results.settings["k"]) == (["cascade:effort=2"], 112)
    assert min(results.points[0].outcomes[:3]) > 0


def test_a_file_of_the_users_is_not_overwritten(run, tmp_path):
    (tmp_path / "notes.csv").write_text("mine")
    assert "notes.csv exists" in run("simulate --receiver zf --snr 3 -o notes", status=2).err
    assert (tmp_path / "notes.csv").read_text() == "mine"
    os.mkfifo("pipe")
    assert "is neither" in run("simulate --receiver zf --snr 3 -o pipe", status=2).err


def test_plot_overlays_runs(run, tmp_path):
    for name, snr in ("low", 4), ("clean", 60):
        run(f"simulate --receiver ep --snr {snr} --frames 50 --workers 1 -o {name}.svg")
    run("plot low.json clean.json --stages --metric fer,time --axis ebn0 -o both.svg")
    picture = (tmp_path / "both.svg").read_text()
    for text in "low: ep, stage 1", "clean: ep (none seen)", "Eb/N0", "CPU time":
        assert text in picture
    assert "not a turbomimo results file" in run("plot low.csv", status=2).err


def test_exit_writes_a_chart_and_keeps_it_from_other_settings(run, tmp_path):
    line = "exit --detector ep --points 3 --frames 50 --workers 1 -o chart --snr"
    printed = run(f"{line} -1,4")
    curves = json.loads((tmp_path / "chart.json").read_text())["curves"]
    assert [(c["name"], c["snr_db"]) for c in curves] == [("ep", -1), ("ep", 4), ("decoder", None)]
    assert f"{curves[1]['extrinsic'][1]:.3f}" in printed.out
    assert sorted(os.listdir()) == ["chart.csv", "chart.json", "chart.png"]
    assert "other settings" in run(f"{line} 5", status=2).err


def test_reproduce_draws_eight_figures_and_finds_the_anchoring_gain(run, tmp_path, monkeypatch):
    monkeypatch.setattr(paper, "QUICK", paper.Size(3e-2, 1, 40, 400, 50))
    printed = run("reproduce --quick --workers 1 -o figures")
    assert [path.name[0] for path in sorted(tmp_path.glob("figures/*.png"))] == list("12345678")
    assert 0.7 < float(re.search(r"with SPA \| (\S+) ±", printed.out)[1]) < 2.5
    assert (tmp_path / "figures/claims.md").read_text() in printed.out
