"""`streamcdt train`: a model from labelled recordings."""

from pathlib import Path
from typing import Annotated

import typer

from streamcdt.cli.output import complain, count, print_line, printable, progress_bar
from streamcdt.errors import UserError


def train(
    labels: Annotated[Path, typer.Argument(metavar="LABELS.csv", help="Columns: file,label[,start,end,subject].")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the model.")],
    whole: Annotated[bool, typer.Option("--whole", help="Take each row as one episode, unsegmented.")] = False,
    features: Annotated[
        str, typer.Option(metavar="SET", help="mounted, for a sensor always worn one way, or any-orientation.")
    ] = "mounted",
    learner: Annotated[str, typer.Option(metavar="NAME", help="plda, lda, svm or softmax.")] = "plda",
) -> None:
    """Train a model on labelled recordings."""
    from streamcdt import learning
    from streamcdt.recordings import labelled_recordings, read_labels

    if features not in learning.FEATURE_SETS:
        raise UserError(f"--features must be one of {', '.join(learning.FEATURE_SETS)}, not {features!r}")
    if learner not in learning.LEARNERS:
        raise UserError(f"--learner must be one of {', '.join(learning.LEARNERS)}, not {learner!r}")
    rows = read_labels(labels)
    _check_before_the_long_work(out, labels, {row.file for row in rows})

    with progress_bar("Training", len(rows)) as advance:
        model = learning.train(
            labelled_recordings(rows, advance),
            whole=whole,
            features=features,
            learner=learner,
            warn=lambda message: complain(f"warning: {message}"),
        )
    try:
        learning.save_model(model, out)
    except OSError as error:
        raise UserError(f"cannot write {out}: {error.strerror or error}") from error

    summary = model.describe()
    print_line(f"Wrote {printable(out)}: {summary['learner']}, {summary['features']}, version {summary['version']}")
    width = max(map(len, summary["classes"]))
    for name, examples in summary["classes"].items():
        print_line(f"  {printable(name):<{width}}  {count(round(examples), 'example')}")


def _check_before_the_long_work(out: Path, labels: Path, files: set[Path]) -> None:
    if missing := sorted(file for file in files if not file.exists()):
        raise UserError(f"{labels}: {count(len(missing), 'file')} not found, starting with {missing[0]}")
    if out.is_dir():
        raise UserError(f"cannot write {out}: it is a folder")
    if not out.parent.is_dir():
        raise UserError(f"cannot write {out}: there is no folder {out.parent}")
    if out.exists() and any(out.samefile(file) for file in (labels, *files)):
        raise UserError(f"cannot write {out}: it is one of the files to train on")
