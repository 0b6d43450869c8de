"""Prints each bound of chapters 4 and 5 on the worked market."""

import tempfile

import dispatch_ray

CASE = "bidding-worked"

with tempfile.TemporaryDirectory() as store:
    where = {"store": store, "track": False}
    optimum = dispatch_ray.prove(CASE, **where)["objective"]
    print("| Method | Bounds | Value | Gap % | Solves |\n|---|---|---:|---:|---:|")
    for bounds in ("plain", "tight"):
        for method in ("milp-lp", "asdp", "apc1", "apc2", "apc3"):
            result = dispatch_ray.prove(
                CASE, method=method, variant={"bounds": bounds}, time_limit=180, **where
            )
            bound, proof = result["bound"], result["proof"]
            cut_off = ", cut off" if proof["stopped_by"] == "time" else ""
            figures = f"{bound:.2f} | {100 * (bound / optimum - 1):.2f} | {proof['nodes']}{cut_off}"
            print(f"| {method} | {bounds} | {figures} |", flush=True)
