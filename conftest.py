"""For the tests in ``tests/`` and in ``.ci/``."""

import os

import pytest


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _strictly((yield))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _strictly((yield))


def _strictly(report):
    """``TESTS_MAY_LACK`` lists, with commas, all that a test may skip for want of. Any other skip is then a failure."""
    allowed = os.environ.get("TESTS_MAY_LACK")
    if allowed is not None and report.skipped and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if not any(name and name in reason for name in allowed.split(",")):
            report.outcome, report.longrepr = "failed", f"{reason}; but this run provides all except: {allowed}"
    return report
