"""Hosts in network namespaces, on a bridge that leads nowhere else. All of it ends with the process that made it."""

import os
import re
import shutil
import subprocess
import sys

import pytest

_ISOLATED = "NUSTAR_TEST_ISOLATED"
_UNSHARE = ["unshare", "--user", "--map-root-user", "--net", "--mount"]
_SUBNET = "10.77.0"


def run_isolated(request, timeout):
    """Run this test again in namespaces of its own, unless it is in them already. Returns whether it has."""
    if os.environ.get(_ISOLATED):
        return False
    try:
        subprocess.run([*_UNSHARE, "mount", "-t", "tmpfs", "none", "/run"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError) as error:
        pytest.skip(f"network namespaces can't be made here: {getattr(error, 'stderr', None) or error}")
    environment = {**os.environ, _ISOLATED: "1", "PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}
    # In a namespace of processes too, so that none outlives the test.
    command = [*_UNSHARE, "--pid", "--kill-child", "--mount-proc", sys.executable, "-m", "pytest", "-q"]
    done = subprocess.run(
        [*command, request.node.nodeid],
        cwd=request.config.rootpath,
        env=environment,
        capture_output=True,
        text=True,
        timeout=timeout,
    )
    assert "1 passed" in done.stdout, done.stdout + done.stderr
    return True


class Network:
    """This process reaches every host without fail. What the hosts send each other can be lost."""

    def __init__(self, hosts):
        assert os.environ.get(_ISOLATED), "only `run_isolated` makes it safe to change the network"
        assert shutil.which("ip") and shutil.which("nft"), "install iproute2 and nftables, as .ci/run does"
        self._addresses = {host: f"{_SUBNET}.{number}" for number, host in enumerate(hosts, 2)}
        _run("mount", "-t", "tmpfs", "none", "/run")
        _run(
            "ip", "-batch", "-", script=f"link add name hub type bridge\n{_brought_up('hub', f'{_SUBNET}.1')}"
        )
        for host, address in self._addresses.items():
            plug = f"link add name {host} master hub up type veth peer name wire netns {host}"
            _run("ip", "-batch", "-", script=f"netns add {host}\n{plug}")
            _run(*self.inside(host), "ip", "-batch", "-", script=_brought_up("wire", address))

    def inside(self, host):
        """What to put before a command, to run it on that host."""
        return ["nsenter", f"--net=/run/netns/{host}"]

    def lose(self, percent):
        """From now on, each host misses so many of the others' packets. 100 is a partition."""
        for host in self._addresses:
            others = ", ".join(address for each, address in self._addresses.items() if each != host)
            rule = f"ip saddr {{ {others} }} numgen random mod 100 <= {percent - 1} counter drop"
            chain = f"chain arriving {{ type filter hook input priority 0; {rule}; }}"
            _run(
                *self.inside(host), "nft", "-f", "-", script=f"flush ruleset\ntable ip faults {{ {chain}; }}"
            )

    def lost(self):
        """How many packets each host has missed since `lose` was last called."""
        listings = (_run(*self.inside(host), "nft", "list", "ruleset") for host in self._addresses)
        return [int(re.search(r"packets (\d+)", each)[1]) for each in listings]


def _brought_up(device, address):
    return f"link set lo up\naddress add {address}/24 dev {device}\nlink set {device} up"


def _run(*command, script=""):
    done = subprocess.run(command, input=script + "\n", capture_output=True, text=True)
    assert not done.returncode, f"{' '.join(command)}: {done.stderr}"
    return done.stdout
