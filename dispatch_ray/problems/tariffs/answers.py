"""Reads somebody's prices, with or without the schedule that they expect."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from dispatch_ray.core.arrays import Floats
from dispatch_ray.problems.table_folders import amounts, in_order_of, read_column
from dispatch_ray.problems.tables import Column, Schema
from dispatch_ray.problems.tariffs.consumer import Consumer

_ANSWER = Schema(
    "the solution",
    (
        Column("name", "period item variable appliance", kind="label"),
        Column("value", "price prices x eur start", required=True),
    ),
    "name,value",
)


def read_answer(source: Any, consumer: Consumer, options: Mapping[str, str]) -> Floats:
    """Prices alone are completed with the consumer's reply."""
    tariff = consumer.tariff
    if isinstance(source, Mapping) and "prices" in source and source.get("starts") is not None:
        prices = _values(source["prices"], tariff.periods, options)
        return np.append(prices, _values(source["starts"], tariff.appliances, options))
    values = _values(source, tariff.periods, options, tariff.appliances)
    has_starts = values.size > len(tariff.periods)
    return values if has_starts else np.append(values, consumer.reply(values).starts)


def _values(
    source: Any, names: tuple[str, ...], options: Mapping[str, str], more: tuple[str, ...] = ()
) -> Floats:
    table = read_column(source, "prices", _ANSWER, options)
    if more and len(table) not in (len(names), len(names + more)):
        wanted = f"{len(names)} prices, which {len(more)} starts may follow"
        raise table.error(f"has {len(table)} values for {wanted}")
    if "kwh" in table.header("value").lower():
        table.stated.add(table.columns["value"])
    known = names + more if len(table) > len(names) else names
    return in_order_of(table, "name", known, amounts(table, "value"))
