"""A survey of a space in plain lines."""

from collections.abc import Mapping
from typing import Any

from ammd_opt.reports.tables.terminal import aligned, assumed_rows, percent, short_number, with_unit


def fact_lines(facts: Mapping[str, Any], unit: str | None = None) -> list[str]:
    table = [("Read as", facts["read_as"]), *assumed_rows(facts["assumed"])]
    table.append(("Points", f"{facts['n']:,}"))
    if facts["sample"] is not None:
        table.append(("Sample", f"the figures below are from {facts['sample']:,} of the points"))
    if facts["smallest"] is not None:
        table += [("Distances", _range(facts, unit)), ("Unique", f"{facts['unique_distances']:,}")]
    table += [("Asymmetry", _asymmetry(facts)), ("Triangle inequality", _triangle(facts))]
    table += [(f"Stage {at}", stage) for at, stage in enumerate(facts.get("plan", ()), start=1)]
    return aligned(table)


def _range(facts: Mapping[str, Any], unit: str | None) -> str:
    low, high = (short_number(float(facts[end])) for end in ("smallest", "largest"))
    parts = [f"from {low} to {with_unit(high, unit)}"]
    for name, word in (("zero_pairs", "0"), ("infinite_pairs", "infinite")):
        if facts[name]:
            parts.append(f"{facts[name]:,} {'is' if facts[name] == 1 else 'are'} {word}")
    if facts["infinite_pairs"] and facts["largest_finite"] is not None:
        parts.append(f"the largest finite one is {short_number(facts['largest_finite'])}")
    return "; ".join(parts)


def _asymmetry(facts: Mapping[str, Any]) -> str:
    if facts["symmetric"] is not False:
        return "none" if facts["symmetric"] else "none in the sample"
    excess = float(facts["asymmetry"])
    factor = "without limit" if excess == float("inf") else f"by a factor of up to {1 + excess:.6g}"
    return f"{percent(facts['asymmetric_share'])} of the pairs differ by direction, {factor}"


def _triangle(facts: Mapping[str, Any]) -> str:
    if facts["triangle_inequality"] is not False:
        return (
            "holds" if facts["triangle_inequality"] else "no fault in the triples that were tried"
        )
    start, via, end = facts["broken_triple"]
    return f"broken: from {start} to {end} is shorter by way of {via}"
