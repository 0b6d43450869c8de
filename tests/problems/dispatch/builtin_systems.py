"""The built-in systems and their optima."""

from dataclasses import replace

from tests.support import case

# Published optima, and others recomputed from the same tables with separate programs.
OPTIMA = [
    ("ravi3", 201.5, 3007.6574),
    ("ravi5", 292.9, 998.9582),
    ("ravi6", 290.9, 845.0035),
    ("ravi3-zones", 205, 3035.6546),
    ("ravi6-zones", 283.4, 812.3162),
    ("sinha3", 850, 8234.0717),
    ("sinha13", 1800, 17963.8292),
    ("sinha13", 2520, 24169.9177),
    ("sinha40", 6500, 78656.8657),
    ("sinha40", 9000, 102875.2468),
    ("sinha40", 10500, 121412.5355),
    ("sinha40", 11800, 141337.1057),
    ("sinha40-zones", 10500, 121412.5355),
    ("gaing6", 1263, 15449.8995),
    ("gaing15", 2630, 32704.4501),
    ("korea140", 49342, 1657962.7254),
    ("korea140-convex", 49342, 1655679.43),
    ("chiang10", 2700, 623.8266),
    ("eed10", 2000, 111497.6308),
]


def builtin_system(name, demand):
    return replace(case(name).system, demand_mw=demand)
