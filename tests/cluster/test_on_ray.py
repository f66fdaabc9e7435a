"""Runs the scenarios in inside/ once, on a real Ray in a namespace, and reports each as a test."""

import ast
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.cluster.namespace import isolated, why_impossible

HERE = Path(__file__).parent
FILES = [HERE / "inside" / f"{name}.py" for name in ("streams", "failures", "restarts", "guards")]  # in this order
SCENARIOS = [
    node.name
    for file in FILES
    for node in ast.parse(file.read_text()).body
    if isinstance(node, ast.FunctionDef) and node.name.startswith("test_")
]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    if reason := why_impossible():
        pytest.skip(reason)
    folder = tmp_path_factory.mktemp("ray")
    flags = [f"--junitxml={folder / 'report.xml'}", f"--basetemp={folder / 'tmp'}", "-p", "no:cacheprovider"]
    flags += ["-o", "junit_logging=system-out", "-o", "junit_log_passing_tests=false"]
    command = isolated("env", "-u", "PYTEST_ADDOPTS", sys.executable, "-m", "pytest", *FILES, *flags)
    ran = subprocess.run(command, cwd=HERE.parents[1], capture_output=True, text=True, timeout=900, check=False)
    assert ran.returncode in (0, 1), ran.stdout + ran.stderr
    return list(ElementTree.parse(folder / "report.xml").iter("testcase"))


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_scenario(results, scenario):
    cases = [case for case in results if case.get("name").partition("[")[0] == scenario]
    assert cases, "it did not run"
    if faults := [f"{case.get('name')}: {fault.tag}\n{fault.text}" for case in cases for fault in case]:
        pytest.fail("\n\n".join(faults), pytrace=False)
