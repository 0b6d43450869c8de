"""Makes one silent call that lasts for six keepalive pings. gRPC would by default allow three."""

import json
import os
import time

import dispatch_ray


class Sleeper:
    def sleep(self):
        time.sleep(60)


with dispatch_ray.worker_pool(address="auto"):
    import ray

    sleeper = ray.remote(num_cpus=0)(Sleeper).remote()
    ray.get(sleeper.sleep.remote())
    print(json.dumps(dict(os.environ)))
