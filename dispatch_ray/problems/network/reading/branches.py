"""Turns pandapower's lines, transformers and impedances into per-unit lines, as it does itself."""

import cmath
import math

from dispatch_ray.problems.network.reading.draft import Line
from dispatch_ray.problems.network.reading.frames import Element

Ends = tuple[str, str]
Voltages = tuple[float, float]


def from_line(row: Element, ends: Ends, kv: Voltages, base_mva: float) -> Line:
    per_unit = row.number("length_km") * base_mva / kv[0] ** 2 / row.positive("parallel", 1)
    r, x = row.number("r_ohm_per_km") * per_unit, row.number("x_ohm_per_km") * per_unit
    rating = _rating(row, math.sqrt(3) * kv[0] * row.number("max_i_ka", math.inf))
    return Line(row.name, *ends, r, x, 1.0, 0.0, rating, row.place)


def from_impedance(row: Element, ends: Ends, kv: Voltages, base_mva: float) -> Line:
    rating = row.positive("sn_mva")
    r, x = (row.number(name) * base_mva / rating for name in ("rft_pu", "xft_pu"))
    return Line(row.name, *ends, r, x, 1.0, 0.0, rating, row.place)


def from_transformer(row: Element, ends: Ends, kv: Voltages, base_mva: float) -> Line:
    """Use the T model: the magnetising branch sits between two parts of the leakage impedance."""
    high, low, shift = _tapped_windings(row)
    size, whole, real = row.positive("sn_mva"), row.number("vk_percent"), row.number("vkr_percent")
    if abs(real) > abs(whole):
        raise row.error("vkr_percent is above vk_percent")
    r, x = real / 100, math.copysign(math.sqrt(whole**2 - real**2), whole) / 100
    iron, idle = row.number("pfe_kw", 0) / 1000 / size, row.number("i0_percent", 0) / 100
    magnetising = complex(iron, -math.sqrt(max(idle**2 - iron**2, 0)))
    first = complex(
        r * row.number("leakage_resistance_ratio_hv", 0.5),
        x * row.number("leakage_reactance_ratio_hv", 0.5),
    )
    series = complex(r, x) + first * (complex(r, x) - first) * magnetising
    series *= (low / kv[1]) ** 2 * base_mva / size / row.positive("parallel", 1)
    tap = high / low * kv[1] / kv[0]
    return Line(
        row.name, *ends, series.real, series.imag, tap, shift, _rating(row, size), row.place
    )


def _rating(row: Element, mva: float) -> float:
    share = row.number("max_loading_percent", 0) / 100 * row.positive("df", 1)
    return (share and share * mva * row.positive("parallel", 1)) or math.inf


def _tapped_windings(row: Element) -> tuple[float, float, float]:
    """Return the rated voltages, high and low, and the phase shift, at the taps' positions."""
    if row.flag("tap_dependency_table", False) or row.flag("tap_dependent_impedance", False):
        raise row.error("a table of tap characteristics is not modelled")
    kv = {"hv": row.positive("vn_hv_kv"), "lv": row.positive("vn_lv_kv")}
    shift = row.number("shift_degree", 0)
    for tap in ("tap", "tap2"):
        side = row.text(f"{tap}_side")
        if side not in kv or not row.has(f"{tap}_pos") or not row.has(f"{tap}_neutral"):
            continue
        kind = row.text(f"{tap}_changer_type")
        if f"{tap}_changer_type" not in row.cells:  # before pandapower 3
            kind = "Ideal" if row.flag(f"{tap}_phase_shifter", False) else "Ratio"
        steps = row.number(f"{tap}_pos") - row.number(f"{tap}_neutral")
        rise = steps * row.number(f"{tap}_step_percent", 0) / 100
        degrees = row.number(f"{tap}_step_degree", 0)
        direction = 1 if side == "hv" else -1
        if abs(rise) >= 1:
            raise row.error(f"{tap}_pos changes the voltage by 100% or more")
        if kind == "Ideal":
            shift += direction * (steps * degrees or math.degrees(2 * math.asin(rise / 2)))
        elif kind in ("Ratio", "Symmetrical"):
            factor = 1 + cmath.rect(rise, math.radians(degrees))
            kv[side] *= abs(factor)
            shift += direction * math.degrees(cmath.phase(factor))
    return kv["hv"], kv["lv"], shift
