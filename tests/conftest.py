from collections import Counter

import pytest
from hypothesis import HealthCheck, settings

from tests.shared import NEEDS_SHARED, SHARED

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip(NEEDS_SHARED)
    return SHARED


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # No test outlives a power cut, so none needs to wait for the disk.
    monkeypatch.setattr("os.fsync", lambda descriptor: None)


@pytest.fixture(autouse=True)
def quick_pages(request, monkeypatch):
    """Drawing is slow. Unless a test is marked `draws`, its pages hold blank, and fewer, figures."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr("esurge_py.output.html._drawn", lambda plot, kind: b"")
        for maker in ("state_diagram", "matrix_plots", "data_plots", "fit_check_plots"):
            monkeypatch.setattr(f"esurge_py.output.fit_figures.{maker}", lambda *_: [])


def pytest_addoption(parser):
    parser.addoption("--require-shared", action="store_true", help="Fail a test of the folder 'shared' that skips.")


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    skipped = report.skipped and not hasattr(report, "wasxfail")
    if skipped and "shared" in item.fixturenames and item.config.getoption("--require-shared"):
        report.outcome, report.longrepr = "failed", f"--require-shared forbids this skip: {skip_reason(report)}"
    return report


def skip_reason(report):
    _file, _line, reason = report.longrepr
    return reason.removeprefix("Skipped: ")


def pytest_terminal_summary(terminalreporter):
    """One line. A file that was skipped whole is named as such, since its checks cannot be counted."""
    skips = Counter()
    for report in terminalreporter.stats.get("skipped", []):
        skips[skip_reason(report), "whole file" if report.when == "collect" else "check"] += 1
    amounts = {}
    for (reason, unit), number in sorted(skips.items()):
        amounts.setdefault(reason, []).append(f"{number} {unit}" if number == 1 else f"{number} {unit}s")
    if amounts:
        parts = (f"{' and '.join(counts)} ({reason})" for reason, counts in amounts.items())
        terminalreporter.write_line(f"Skipped: {'; '.join(parts)}.", yellow=True)
