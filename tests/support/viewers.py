"""Real QGIS and Chromium, for tests of what ridedb writes for them. Without them, those skip."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

_FINDS_QGIS = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('qgis'))"
_QUIET_CHROMIUM = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update", "--disable-dev-shm-usage"),
)


def python_with_qgis():
    for python in (sys.executable, "/usr/bin/python3"):
        if shutil.which(python) and not subprocess.run([python, "-c", _FINDS_QGIS]).returncode:
            return python
    return pytest.skip("QGIS is missing (Debian: apt-get install python3-qgis qgis-providers)")


def open_in_qgis(python, *projects):
    """What QGIS finds in each project. A picture of each is left beside it."""
    folder = str(Path(projects[0]).parent)
    done = subprocess.run(
        [python, Path(__file__).with_name("open_in_qgis.py"), *projects],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": folder},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


@contextmanager
def chromium(width=1280, height=1000):
    from selenium.webdriver import Chrome, ChromeOptions, ChromeService

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program or not shutil.which("chromedriver"):
        pytest.skip("Chromium is missing (Debian: apt-get install chromium chromium-driver)")
    options = ChromeOptions()
    options.binary_location = program
    for flag in (*_QUIET_CHROMIUM, f"--window-size={width},{height}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")  # it does not start as root otherwise
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with Chrome(options, ChromeService(shutil.which("chromedriver"))) as browser:
        yield browser


def requests_made(browser):
    """The addresses that pages have asked for since the last call."""
    events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
    sent = [event["params"] for event in events if event["method"] == "Network.requestWillBeSent"]
    return [each["request"]["url"] for each in sent if each["documentURL"].startswith("file:")]
