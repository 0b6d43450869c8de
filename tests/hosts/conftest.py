import subprocess

import pytest

from tests.hosts.hosts import HERE


@pytest.fixture(scope="session", autouse=True)
def _hosts_can_be_made():
    check = subprocess.run([HERE / "sealed-hosts", "check"], capture_output=True, text=True)
    if check.returncode:
        pytest.fail(f"These tests need root, iproute2 and nftables: {check.stderr}", pytrace=False)


def pytest_terminal_summary(terminalreporter):
    """Print the longest gap in progress during each fault."""
    for outcome in ("passed", "failed"):
        for report in terminalreporter.stats.get(outcome, []):
            for fault, seconds in report.user_properties:
                terminalreporter.line(f"{report.head_line}: {fault}: {seconds} s without progress")
