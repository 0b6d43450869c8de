"""Makes one silent call of a minute. Pings every 10 s would make the worker break it off."""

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
