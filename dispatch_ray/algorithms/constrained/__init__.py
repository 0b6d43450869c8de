"""Algorithms for one objective that weigh each constraint by itself."""

ALGORITHMS = {"laplace-de": "penalised:LaplaceDE", "degl": "penalised:RingDE"}
