import pytest

from streamcdt.errors import UserError
from streamcdt.recordings import LabelRow, labelled_recordings, read_labels


def labels(folder, text):
    (folder / "labels.csv").write_text(text)
    return read_labels(folder / "labels.csv")


def test_only_file_and_label_are_required(tmp_path):
    assert labels(tmp_path, "Label, File\n\nwave, sub/a.csv\n") == [LabelRow(tmp_path / "sub/a.csv", "wave")]


def test_spans_and_subjects_may_be_empty(tmp_path):
    rows = labels(tmp_path, "file,label,start,end,subject\na.csv,wave,0,2.5,p1\na.csv,nod,,,\n")
    assert rows == [LabelRow(tmp_path / "a.csv", "wave", 0.0, 2.5, "p1"), LabelRow(tmp_path / "a.csv", "nod")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no labelled rows"),
        ("file,class\na,b\n", "line 1: the header must name"),
        ("file,label\na,b\nc\n", "line 3: the label is empty"),
        ("file,label\n,b\n", "line 2: the file's name is empty"),
        ("file,label\na,b,c\n", "line 2: 3 values"),
        ("file,label\na,unknown\n", "line 2: 'unknown'"),
        ("file,label,start,end\na,b,2,1\n", "line 2: end .* is not after start"),
        ("file,label,start\na,b,soon\n", "line 2: start is 'soon'"),
    ],
)
def test_a_fault_names_the_line_and_the_cause(tmp_path, text, cause):
    with pytest.raises(UserError, match=rf"labels\.csv: .*{cause}"):
        labels(tmp_path, text)


def test_rows_are_grouped_by_file_and_files_are_read_lazily(tmp_path):
    (tmp_path / "a.csv").write_text("t,x,y,z\n0,1,2,3\n")
    rows = labels(tmp_path, "file,label,start,end\na.csv,wave,0,1\nabsent.csv,nod,,\na.csv,nod,2,3\n")
    recordings = labelled_recordings(rows)
    assert [(span.label, span.start, span.end) for span in next(recordings).spans] == [("wave", 0, 1), ("nod", 2, 3)]
    with pytest.raises(UserError, match=r"absent\.csv"):
        next(recordings)
