import pytest

from tests.cli.commands import run, spawn, write_motion


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_classify_names_files_as_given_and_outlives_a_bad_one(tmp_path):
    write_motion("fall.csv", "drop")
    write_motion("[bold]hit.csv.gz", "stroke")
    (tmp_path / "bad.csv").write_text("t,x,y,z\n0,1,two,3\n")
    result = run("classify", "./fall.csv", "bad.csv", "[bold]hit.csv.gz", "--json")
    assert result.status == 1
    assert "error: bad.csv: line 2: y is 'two', which is not a number\n" in result.err
    assert {(e["file"], e["label"]) for e in result.records} >= {("./fall.csv", "drop"), ("[bold]hit.csv.gz", "swing")}
    assert [e["id"] for e in result.records] == list(range(1, len(result.records) + 1))
    assert "[bold]hit.csv.gz" in run("classify", "[bold]hit.csv.gz").out


def test_a_still_file_has_no_episode_and_says_so():
    result = run("classify", write_motion("still.csv", "rest"), "--json")
    assert (result.status, result.out) == (0, "")
    assert "still.csv: no episode" in result.err


def test_a_file_too_short_to_be_whole_is_an_error(tmp_path):
    (tmp_path / "short.csv").write_text("t,x,y,z\n0,0,0,9.8\n")
    result = run("classify", "short.csv", "--whole")
    assert result.status == 1
    assert "error: short.csv: " in result.err


@pytest.mark.parametrize("flags", [[], ["--whole"]])
def test_a_trained_model_classifies_new_takes(tmp_path, flags):
    classes = {"drop": "fell", "stroke": "hit"}
    rows = [f"{write_motion(f'{m}{seed}.csv', m, seed)},{label}" for m, label in classes.items() for seed in range(6)]
    (tmp_path / "labels.csv").write_text("\n".join(["file,label", *rows]))
    trained = run("train", "labels.csv", "--out", "mine.model", "--features", "any-orientation", *flags)
    assert trained.status == 0, trained.err
    assert "fell" in trained.out

    for motion, label in classes.items():
        [event] = run(
            "classify", write_motion("new.csv", motion, 99), "--model", "mine.model", "--json", *flags
        ).records
        assert max(event["scores"], key=event["scores"].get) == label


@pytest.mark.parametrize(
    ("file", "out", "cause"),
    [("absent.csv", "m", "absent.csv"), ("a.csv", "no/m", "no folder"), ("a.csv", "a.csv", "files to train on")],
)
def test_train_refuses_before_the_long_work(tmp_path, file, out, cause):
    (tmp_path / "a.csv").write_text("untouched")
    (tmp_path / "labels.csv").write_text(f"file,label\n{file},wave\n")
    result = run("train", "labels.csv", "--out", out)
    assert result.status == 1
    assert cause in result.err
    assert (tmp_path / "a.csv").read_text() == "untouched"


def test_a_closed_pipe_is_quiet():
    with spawn("classify", write_motion("fall.csv", "drop"), "--json") as process:
        process.stdout.close()
        assert all(line.startswith("fall.csv: ") for line in process.stderr.read().splitlines())


def test_early_verdicts_are_printed_only_when_asked_for():
    file = write_motion("fall.csv", "drop")
    early, episode = run("classify", file, "--early", "--json").records
    assert (early["kind"], early["label"], early["file"], episode["id"]) == ("early", "drop", file, 1)
    assert episode["start"] == early["start"] < early["at"] < episode["end"]
    assert [event["kind"] for event in run("classify", file, "--json").records] == ["episode"]
    assert run("classify", file, "--early").out.startswith("early drop")
