import io

import numpy as np

from streamcdt.protocol import GRAVITY
from streamcdt.simulation import simulate
from tests.cli.commands import run, write_motion


def test_convert_prints_seconds_and_metres_and_says_what_it_understood(tmp_path):
    take, file = simulate("drop", 1), tmp_path / "board.txt"
    np.savetxt(file, take.xyz / GRAVITY, "%.6f", "\t")
    refused = run("convert", file)
    assert (refused.status, refused.out) == (1, "") and "--rate" in refused.err
    result = run("convert", file, "--rate", 100, "--unit", "g")
    table = np.loadtxt(io.StringIO(result.out), delimiter=",", skiprows=1)
    assert result.out.startswith("t,x,y,z\n") and result.err.count("\n") == 1
    assert np.allclose(table, np.column_stack([np.arange(len(table)) / 100, take.xyz]), atol=1e-3)


def test_a_bad_file_costs_train_and_evaluate_only_itself(tmp_path):
    for motion in ("drop", "stroke"):
        (tmp_path / "takes" / motion).mkdir(parents=True)
        for seed in range(5):
            write_motion(tmp_path / "takes" / motion / f"{seed}.csv", motion, seed)
    (tmp_path / "takes" / "drop" / "bad.csv").write_text("no samples here")
    trained = run("train", tmp_path / "takes", "--out", tmp_path / "m.model")
    assert trained.status == 1 and "bad.csv" in trained.err and (tmp_path / "m.model").exists()
    judged = run("evaluate", tmp_path / "takes", "--model", tmp_path / "m.model", "--json")
    assert judged.status == 1 and "bad.csv" in judged.err and len(judged.records) == 1


def test_a_model_trained_without_gravity_works_without_gravity(tmp_path):
    def write(path, motion, seed):
        take = simulate(motion, seed)
        slow = np.column_stack(
            [np.convolve(np.pad(axis, 30, "edge"), np.ones(61) / 61, "valid") for axis in take.xyz.T]
        )
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, np.column_stack([take.t, take.xyz - slow]), "%.5f", ",", header="t,x,y,z", comments="")
        return path

    for motion in ("shake", "circle"):
        for seed in range(8):
            write(tmp_path / "takes" / motion / f"{seed}.csv", motion, seed)
    trained = run("train", tmp_path / "takes", "--out", tmp_path / "m.model", "--features", "any-orientation")
    assert trained.status == 0 and "gravity" in trained.err
    for motion in ("shake", "circle"):
        found = run(
            "classify", write(tmp_path / "new.csv", motion, 99), "--model", tmp_path / "m.model", "--json"
        ).records
        assert max(found, key=lambda episode: episode["end"] - episode["start"])["label"] == motion
