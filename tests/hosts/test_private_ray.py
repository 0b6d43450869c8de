"""The private Ray of whichever version is installed. A sealed host makes a failure harmless."""

import ipaddress

from tests.hosts.hosts import sealed_hosts


def test_a_private_ray_stays_on_loopback_and_leaves_no_folder():
    with sealed_hosts(1) as (host,):
        seen = host.start("python private_ray.py").json()
        assert not list((host.disk / "tmp").iterdir())
    ends = [ipaddress.ip_address(end) for end in seen["ends"]]
    assert seen["backend"] == "ray"
    assert len(ends) > 4
    assert all((getattr(end, "ipv4_mapped", None) or end).is_loopback for end in ends)
    # The API server is the process that would probe the cloud metadata addresses.
    assert not any("dashboard/dashboard.py" in command for command in seen["commands"])
