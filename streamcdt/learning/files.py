"""Model files: a numpy archive with a JSON header, and no pickle. docs/learning.md gives the format."""

import io
import json
import os
import zipfile
import zlib
from collections import Counter
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from streamcdt.errors import UserError
from streamcdt.motion import features as feature_bank

from .calibration import Calibration, Group
from .examples import Example
from .model import Foundation, Model
from .moments import Moments

FORMAT = "streamcdt model"
FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 1 << 30

Arrays = dict[str, Any]


def load_model(path: str | Path | None = None, learner: str | None = None) -> Model:
    """Open a model file, or the starter model if `path` is None. `learner` replaces the one that it was saved with."""
    if path is None:
        return Model("any-orientation", learner or "plda", _foundation=starter_foundation())
    try:
        return _model_from(*_unpack(Path(path).read_bytes()), learner)
    except OSError as error:
        raise UserError(f"cannot read the model {path}: {error.strerror or error}") from error
    except _TooNew as error:
        raise UserError(f"the model {path} has format {error}, which needs a newer streamcdt") from None
    except (ValueError, LookupError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        raise UserError(f"{path} is not a streamcdt model, or is damaged: {error}") from error


def save_model(model: Model, path: str | Path) -> None:
    """Write the file whole or not at all."""
    target = Path(path)
    partial = target.with_name(f".{target.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            file.write(model_bytes(model))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        if partial.exists():
            partial.unlink()
        raise UserError(f"cannot write the model {path}: {error.strerror or error}") from error


def model_bytes(model: Model) -> bytes:
    """The examples, from which any release can rebuild the model, and the statistics that save this one the work."""
    examples = model.examples
    header = {
        "features": model.features,
        "learner": model.learner,
        "on_starter": model._foundation is not None,
        "examples": [[len(example.samples), example.label, example.subject] for example in examples],
        "version": model.version,
        "calibration": model._calibrated(),
    }
    samples = np.concatenate([np.empty((0, 3), np.float32), *(example.samples for example in examples)])
    return _pack(header, model._moments, samples=samples)


def foundation_bytes(foundation: Foundation) -> bytes:
    header = {name: getattr(foundation, name) for name in ("calibration", "shrinkage", "floor", "digest")}
    return _pack({**header, "features_version": feature_bank.VERSION}, foundation.moments)


@cache
def starter_foundation() -> Foundation:
    header, arrays = _unpack(resources.files("streamcdt.starter").joinpath("starter.npz").read_bytes())
    calibration = Calibration(*header["calibration"])
    return Foundation(_moments(header, arrays), calibration, header["shrinkage"], header["floor"], header["digest"])


class _TooNew(Exception):
    pass


def _model_from(header: dict[str, Any], arrays: Arrays, learner: str | None) -> Model:
    foundation = starter_foundation() if header["on_starter"] else None
    model = Model(header["features"], learner or header["learner"], _foundation=foundation)
    lengths = [length for length, _, _ in header["examples"]]
    if sum(lengths) != len(arrays["samples"]) or not (lengths or foundation):
        raise ValueError("its examples do not match its samples")
    pieces = np.split(arrays["samples"], np.cumsum(lengths))[:-1]
    examples = [Example(piece, *about[1:]) for piece, about in zip(pieces, header["examples"], strict=True)]
    model._examples = Counter(examples)
    # The version covers the features, the learner and the starter, so the statistics hold only if it still matches.
    if model.version == header["version"]:
        model._moments, model._calibration = _moments(header, arrays), Calibration(*header["calibration"])
        if model._moments.width != feature_bank.WIDTHS_BY_SET[model.features]:
            raise ValueError("its statistics do not match its features")
    else:
        model._examples = Counter()
        model.learn(examples)
    return model


def _pack(header: dict[str, Any], moments: Moments[Group], **arrays: Any) -> bytes:
    groups = [[*group, count] for group, count in moments.counts.items()]
    text = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **header, "groups": groups})
    means = np.array([moments.means[group] for group in moments.counts])
    buffer = io.BytesIO()
    np.savez_compressed(
        buffer, header=np.frombuffer(text.encode(), np.uint8), means=means, scatter=np.triu(moments.scatter), **arrays
    )
    return buffer.getvalue()


def _unpack(content: bytes) -> tuple[dict[str, Any], Arrays]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES} bytes")
        # Reading a member whole is what checks its CRC.
        arrays = {name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name))) for name in archive.namelist()}
    header = json.loads(arrays["header"].tobytes())
    if header["format"] != FORMAT:
        raise ValueError("it has another format")
    if header["format_version"] > FORMAT_VERSION:
        raise _TooNew(header["format_version"])
    return header, arrays


def _moments(header: dict[str, Any], arrays: Arrays) -> Moments[Group]:
    moments: Moments[Group] = Moments(0)
    moments.scatter = arrays["scatter"] + np.triu(arrays["scatter"], 1).T
    if not (np.isfinite(moments.scatter).all() and np.isfinite(arrays["means"]).all()):
        raise ValueError("its statistics hold NaN or an infinity")
    for (label, kind, count), mean in zip(header["groups"], arrays["means"], strict=True):
        moments.counts[label, kind], moments.means[label, kind] = count, mean
    return moments
