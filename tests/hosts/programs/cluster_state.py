"""Prints, as JSON, the answer to one question about the cluster of this node."""

import json
import sys

import ray
from ray.autoscaler.v2.sdk import get_cluster_resource_state


def demand(state):
    """Return the CPUs that an autoscaler would add nodes for."""
    constraints = [r for each in state.cluster_resource_constraints for r in each.resource_requests]
    requests = [*state.pending_resource_requests, *constraints]
    return sum(each.count * each.request.resources_bundle.get("CPU", 0) for each in requests)


def used_cpus(state):
    return sum(
        node.total_resources.get("CPU", 0) - node.available_resources.get("CPU", 0)
        for node in state.node_states
    )


ray.init("auto", logging_level="ERROR", log_to_driver=False)
state = get_cluster_resource_state(ray._private.worker.global_worker.gcs_client)
print(json.dumps({"demand": demand, "used_cpus": used_cpus}[sys.argv[1]](state)))
