"""A pytest plugin that skips what needs a package that CMake and Debian do not install."""

from importlib.util import find_spec

import pytest

ABSENT = [name for name in ("cvxpy", "sigmf") if not find_spec(name)]


def skip_if_absent(report):
    for name in ABSENT:
        signs = f"No module named '{name}'", f"error: {name} is needed"  # an import, a command
        if report.failed and any(sign in report.longreprtext + report.capstderr for sign in signs):
            report.outcome = "skipped"
            report.longrepr = report.fspath, 0, f"needs {name}"


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report():
    skip_if_absent((yield).get_result())


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport():
    skip_if_absent((yield).get_result())
