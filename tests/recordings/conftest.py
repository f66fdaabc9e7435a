import logging

import pytest

from streamcdt.recordings import Hints, read_recording


@pytest.fixture
def read(tmp_path, caplog):
    """Reads text or bytes as a file, and gives the recording and the warnings."""
    caplog.set_level(logging.INFO, "streamcdt.files")

    def read(content, name="take.csv", **hints):
        path = tmp_path / name
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        caplog.clear()
        recording = read_recording(path, hints=Hints(**hints))
        assert [record.levelno for record in caplog.records].count(logging.INFO) == 1
        assert all(message.startswith(f"{path}: ") for message in caplog.messages)
        warnings = [record for record in caplog.records if record.levelno > logging.INFO]
        return recording, "\n".join(record.getMessage().removeprefix(f"{path}: ") for record in warnings)

    return read
