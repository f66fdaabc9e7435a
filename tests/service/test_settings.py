import socket
from pathlib import Path

import pytest

from streamcdt.errors import UserError
from streamcdt.service import Settings
from streamcdt.service.settings import load_settings
from tests.daemons import daemon_in_thread


def test_flags_win_over_the_environment_and_that_over_the_file(tmp_path, monkeypatch):
    config = tmp_path / "settings.toml"
    config.write_text('http = "127.0.0.1:1"\nmax_sensors = 1\ndata = "here"')
    monkeypatch.setenv("STREAMCDT_HTTP", "127.0.0.1:2")
    monkeypatch.setenv("STREAMCDT_MAX_SENSORS", "2")
    monkeypatch.setenv("STREAMCDT_CONNECT", "ipc://a, ipc://b")
    settings = load_settings(config, http="127.0.0.1:3", data=None)
    assert (settings.http, settings.max_sensors, settings.data) == ("127.0.0.1:3", 2, tmp_path / "here")
    assert settings.connect == ("ipc://a", "ipc://b")


def test_the_shipped_configuration_loads_and_states_the_defaults():
    config = Path(__file__).parents[2] / "deploy" / "streamcdt.toml"
    assert load_settings(config) == Settings(data="/var/lib/streamcdt")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lisen = 'x'", "did you mean 'listen'"),
        ("version = 2", "version 2"),
        ("listen = '5555'", "listen in .*tcp://HOST:PORT"),
        ("publish = 'tcp://127.0.0.1:99999'", "65535"),
        ("learner = 'forest'", "plda"),
        ("max_sensors = 0", "max_sensors"),
        ("listen =", "line 1|end of document"),
    ],
)
def test_a_bad_setting_is_one_line(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(UserError, match=message) as caught:
        load_settings(tmp_path / "bad.toml")
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(("name", "scheme"), [("listen", "tcp://"), ("publish", "tcp://"), ("http", "")])
def test_a_port_in_use_names_its_flag(tmp_path, name, scheme):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        taken = {name: f"{scheme}127.0.0.1:{holder.getsockname()[1]}"}
        with pytest.raises(UserError, match=f"in use.*--{name}"), daemon_in_thread(tmp_path, **taken):
            pass


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_configuration_is_read_as_editors_save_it(tmp_path, encoding):
    (tmp_path / "c.toml").write_bytes('# réglages\r\nLog_Level = "DEBUG"\r\nkeep-days = "1,5"\r\n'.encode(encoding))
    settings = load_settings(tmp_path / "c.toml")
    assert (settings.log_level, settings.keep_days) == ("debug", 1.5)
