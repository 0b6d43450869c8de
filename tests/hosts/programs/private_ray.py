"""Starts a private Ray with one actor, and prints the ends of all its sockets and its commands."""

import json
from contextlib import suppress

import psutil

import dispatch_ray

with dispatch_ray.worker_pool(1):
    result = dispatch_ray.solve("sinha3", algorithm="de", islands=2, store=False)
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    ends, commands = [], []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            commands.append(" ".join(process.cmdline()))
            ends += [end.ip for s in process.net_connections() for end in (s.laddr, s.raddr) if end]
print(json.dumps({"backend": result.backend, "ends": ends, "commands": commands}))
