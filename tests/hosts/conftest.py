import subprocess

import pytest

from tests.hosts.hosts import HERE


@pytest.fixture(scope="session", autouse=True)
def _hosts_can_be_made():
    check = subprocess.run([HERE / "sealed-hosts", "check"], capture_output=True, text=True)
    if check.returncode:
        pytest.fail(f"These tests need root, iproute2 and nftables: {check.stderr}", pytrace=False)
