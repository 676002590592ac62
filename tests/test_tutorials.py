"""The tutorials' commands, run as a reader would paste them."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import stirfem
from tests.conftest import ROOT


def follow(name, folder):
    page = (ROOT / "docs" / "guide" / "tutorials" / f"{name}.md").read_text()
    script = "\n".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return " ".join(done.stdout.split())


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


@pytest.mark.slow
def test_try_a_new_impeller(tmp_path):
    follow("new-impeller", tmp_path)
    double, single = rows(tmp_path / "comparison" / "compare.csv")
    assert abs(float(single["power_W"]) / float(double["power_W"]) - 1) < 0.01
    assert float(single["kp"]) != float(double["kp"])
    assert float(double["top_bottom_time_s"]) > 0


def test_check_a_correlation(tmp_path):
    assert "bias" in follow("check-a-correlation", tmp_path).lower()
    torques = [float(row["torque_N_m"]) for row in rows(tmp_path / "clearance" / "sweep.csv")]
    assert len(torques) == 4
    assert torques == sorted(torques)


@pytest.mark.slow
def test_design_a_ribbon(tmp_path):
    assert "It meets the requirements at standard" in follow("best-ribbon", tmp_path)
    best, start = (stirfem.load_result(tmp_path / name).flow for name in ("design/best", "start"))
    assert best.circulation_m3_s >= 1e-3 and best.torque_N_m <= 60
    # In creeping flow the circulation goes as the speed, and the power as its square.
    assert best.power_W < 0.9 * start.power_W * (1e-3 / start.circulation_m3_s) ** 2
    assert stirfem.load_result(tmp_path / "chosen").flow.power_W == pytest.approx(best.power_W)


@pytest.mark.slow
def test_scale_up_a_pilot_vessel(tmp_path):
    assert "Torque, corrected" in follow("scale-up", tmp_path)
    pilot, plant, *_ = rows(tmp_path / "plant" / "scale.csv")
    assert float(plant["volume_m3"]) == pytest.approx(5)
    for key in ("power_per_volume_W_m3", "speed_rps"):
        assert float(plant[key]) == pytest.approx(float(pilot[key]), rel=0.02)
    assert float(pilot["corrected.flow.torque_N_m"]) == pytest.approx(28)


@pytest.mark.slow
def test_find_the_speed_that_evens_out_the_temperature(tmp_path):
    printed = follow("even-temperature", tmp_path)
    assert stirfem.load_result(tmp_path / "reactor").heat.core_std_K > 1
    assert 1 < float(re.search(r"Above ([\d.]+) rpm", printed)[1]) < 3


@pytest.mark.slow
def test_find_whether_a_polymerisation_is_safe(tmp_path):
    assert "Runs away" in follow("safe-polymerisation", tmp_path)
    gentle, hot = (stirfem.load_result(tmp_path / name) for name in ("gentle", "hot"))
    assert hot.reaction.runaway and not gentle.reaction.runaway
    assert hot.reaction.peak_temperature_K > gentle.reaction.peak_temperature_K + 40
    assert gentle.reaction.final_conversion > 0.85 and not any("run" in w for w in gentle.warnings)
    assert gentle.flow.peak_torque_N_m > 100 * gentle.reaction.torque_N_m[0]


@pytest.mark.slow
def test_size_the_drives_of_a_coaxial_mixer(tmp_path):
    assert "Inner shaft's peak torque" in follow("coaxial-mixer", tmp_path)
    assert (tmp_path / "mixer" / "figures" / "torque.png").exists()
    found = {
        (row["inner_impeller.direction"], float(row["inner_torque_N_m"])): float(row["torque_N_m"])
        for row in rows(tmp_path / "drives" / "sweep.csv")
    }
    against, against_fast, along, along_fast = (found[key] for key in sorted(found))
    assert along_fast < along < against < against_fast


@pytest.mark.slow
def test_cool_a_cream_in_a_scraped_vessel(tmp_path):
    assert "Nu, at most" in follow("scraped-cream", tmp_path)
    plain, scraped = (stirfem.load_result(tmp_path / name) for name in ("plain", "scraped"))
    assert scraped.heat.batch.time_to_target_s < 0.6 * plain.heat.batch.time_to_target_s
    assert scraped.flow.scraper_torque_N_m > 0.5 * scraped.flow.torque_N_m
    assert scraped.drive.gearbox_torque_N_m > 2 * plain.drive.gearbox_torque_N_m
