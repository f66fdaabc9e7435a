"""A network namespace with only loopback. Left to itself, Ray asks the clouds' metadata addresses where it runs."""

import importlib.util
import json
import os
import shutil
import subprocess

# As process 1, the shell reaps orphans, and takes every other process with it when it ends.
_UNSHARE = ["unshare", "--user", "--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
_IP = shutil.which("ip", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"]))


def isolated(*command):
    return [*_UNSHARE, "sh", "-c", '"$0" link set lo up && "$@"; exit $?', _IP, *map(str, command)]


def why_impossible():
    if importlib.util.find_spec("ray") is None:
        return "Ray is not installed"
    if not (_IP and shutil.which("unshare")):
        return "a network namespace needs Linux, with unshare (util-linux) and ip (iproute2)"
    trial = subprocess.run(isolated("true"), capture_output=True, text=True, timeout=20, check=False)
    return f"cannot make a network namespace: {trial.stderr.strip()}" if trial.returncode else None


def ip(*arguments):
    return subprocess.run([_IP, *arguments], capture_output=True, text=True, timeout=20, check=True).stdout


def is_isolated():
    return bool(_IP) and [link["ifname"] for link in json.loads(ip("-json", "link", "show", "up")) if link] == ["lo"]
