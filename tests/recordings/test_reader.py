import gzip

import numpy as np
import pytest

from streamcdt.errors import UserError
from streamcdt.recordings import read_chunks, read_recording
from streamcdt.recordings.reader import CHUNK_ROWS

CLEAN = b"t,x,y,z\n1700000000.001,1,2,3\n1700000000.002,4,5,6\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        gzip.compress(CLEAN),
        b"\xef\xbb\xbf" + CLEAN.replace(b"\n", b"\r\n\r\n"),
        CLEAN.strip(),
        b'Z, "T",note,x,y\n3,1700000000.001,a,1,2\n"6", 1700000000.002,b,4,5\n',
    ],
)
def test_spellings_of_one_recording_read_alike(tmp_path, content):
    (tmp_path / "r.csv").write_bytes(content)
    recording = read_recording(tmp_path / "r.csv")
    assert recording.t.tolist() == [1700000000.001, 1700000000.002]
    assert recording.xyz.tolist() == [[1, 2, 3], [4, 5, 6]]
    assert recording.xyz.dtype == np.float32


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"t,x,y,z\n", "no samples"),
        (b"0,1,2,3\n", "line 1: the header must name"),
        (b"t,x,y,z\n0,1,2,3\n\n1,2,oops,3\n", "line 4: y is 'oops'"),
        (b"t,x,y,z\n0,1,2\n", "line 2: 3 values"),
        (b"t,x,y,z\n0,1,0,2,9,8\n", "line 2: 6 values"),
        (b"t,x,y,z\nnan,1,2,3\n", "line 2: t is 'nan', which is not finite"),
        (b"t,x,y,z\n1700000000000,1,2,3\n", "line 2: t is .* too large for a time in seconds"),
        (b"t,x,y,z\n" + b"1" * 10_000, "line 2: longer than"),
        (b"\xff\xfe\x00t", "not UTF-8"),
        (gzip.compress(CLEAN)[:-12], "cut short"),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(tmp_path, content, cause):
    (tmp_path / "bad.csv").write_bytes(content)
    with pytest.raises(UserError, match=rf"bad\.csv: .*{cause}"):
        read_recording(tmp_path / "bad.csv")


@pytest.mark.parametrize("glitch", ["nan", "inf", "-1.2e12"])
def test_a_glitch_is_skipped_and_counted(tmp_path, caplog, glitch):
    (tmp_path / "r.csv").write_text(f"t,x,y,z\n0,1,2,3\n1,1,{glitch},3\n2,1,2,3\n")
    assert read_recording(tmp_path / "r.csv").t.tolist() == [0, 2]
    assert "impossible value: 1" in caplog.text


def test_what_is_not_a_file_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(UserError, match=path.name):
            read_recording(path)


def test_a_long_file_comes_in_bounded_chunks_with_progress_in_bytes(tmp_path):
    rows = 2 * CHUNK_ROWS + 1
    path = tmp_path / "long.csv"
    path.write_text("t,x,y,z\n" + "".join(f"{i},0,0,9.8\n" for i in range(rows)))
    progress = []
    chunks = list(read_chunks(path, progress.append))
    assert [len(chunk.t) for chunk in chunks] == [CHUNK_ROWS, CHUNK_ROWS, 1]
    assert np.concatenate([chunk.t for chunk in chunks]).tolist() == list(range(rows))
    assert sum(progress) == path.stat().st_size
