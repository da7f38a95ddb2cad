"""Tables and a plot from the records of `benchmarks.suites`: `python -m benchmarks.summary`."""

import argparse
import csv
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from ammd_opt.core.result import plain_number
from benchmarks.cases import Case, load_cases
from benchmarks.suites import RECORDS, contradicts, peer_sample, read_records

Record = dict[str, Any]
Runs = list[tuple[Case, Record]]

_SUITES = (
    "paper",
    "paper-more",
    "atsp",
    "tsplib",
    "pmed",
    "roads",
    "mdplib",
    "planar",
    "big-roads",
    "many",
    "middle",
)
_ENGINES = ("search", "sat", "mip")
_STYLES = {
    "auto": "-",
    "search": "--",
    "sat": "-.",
    "mip": ":",
    "cpsat": "-",
    "cpsat-pruned": "-.",
    "spopt": "--",
}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def header(*names: str) -> None:
    print()
    row(*names)
    row("---", *["---:"] * (len(names) - 1))


def charged(record: Record) -> float:
    return float(record["seconds"] if record["proven"] else record["time_limit"])


class Summary:
    def __init__(self, path: Path) -> None:
        self.records = read_records(path)

    def runs(self, cases: list[Case], solver: str = "auto") -> Runs:
        found = [(case, self.records.get((case.suite, case.name, solver))) for case in cases]
        return [(case, record) for case, record in found if record and not record.get("skipped")]

    def suites(self) -> None:
        header("suite", "proved", "wrong", "median s", "longest proof", "all, s", "peak MiB")
        groups: dict[str, list[Case]] = {}
        for case in load_cases(*_SUITES):
            by_k = f", k = {case.k}" * (case.suite in ("planar", "big-roads"))
            by_state = ", open" * (case.suite == "mdplib" and case.is_open)
            groups.setdefault(case.suite + by_k + by_state, []).append(case)
        for name, cases in groups.items():
            if runs := self.runs(cases):
                times = [record["seconds"] + record["matrix_seconds"] for _, record in runs]
                proofs = [time for time, run in zip(times, runs, strict=True) if run[1]["proven"]]
                row(
                    name,
                    f"{len(proofs)} of {len(runs)}",
                    sum(contradicts(*run) for run in runs),
                    *(
                        f"{time:.3f}"
                        for time in (median(times), max(proofs, default=0), sum(times))
                    ),
                    max(record["peak_mib"] for _, record in runs),
                )

    def unsettled(self) -> None:
        header("open or unproved", "reference", "ours", "our bound", "gap", "s", "peak MiB")
        for case, record in self.runs(load_cases(*_SUITES)):
            if case.is_open or case.suite == "many" or not record["proven"]:
                value, bound = record["value"], record["upper_bound"]
                figures = (f"{figure:.9g}" for figure in (case.value, value, bound))
                row(
                    case.name,
                    *figures,
                    f"{1 - value / bound:.2%}",
                    f"{record['seconds']:.1f}",
                    record["peak_mib"],
                )

    def peers(self) -> None:
        header("solver", "limit", "proved", "wrong", "times auto's time", "least", "peak MiB")
        auto = dict(self.runs(peer_sample()))
        for solver in _STYLES:
            if runs := self.runs(list(auto), solver):
                ratios = [charged(record) / charged(auto[case]) for case, record in runs]
                row(
                    solver,
                    max(record["time_limit"] for _, record in runs),
                    f"{sum(record['proven'] for _, record in runs)} of {len(runs)}",
                    sum(contradicts(*run) for run in runs),
                    *(f"{ratio:,.2f}" for ratio in (geometric_mean(ratios), min(ratios))),
                    max(record["peak_mib"] for _, record in runs),
                )

    def portfolio(self) -> None:
        header("auto takes over twice an engine's time plus 0.5 s", "engine", "its s", "auto's s")
        for case, auto in self.runs(load_cases("paper", "roads", "pmed", "mdplib")):
            for engine in _ENGINES:
                for _, record in self.runs([case], engine):
                    if record["proven"] and auto["seconds"] > 2 * record["seconds"] + 0.5:
                        row(case.name, engine, f"{record['seconds']:.2f}", f"{auto['seconds']:.2f}")

    def write_sets(self, path: Path) -> None:
        """The open cases that were closed or beaten, each with its set."""
        with open(path, "w", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(["suite", "case", "value", "upper_bound", "selection"])
            for case, record in self.runs(load_cases(*_SUITES)):
                beaten = record["value"] > case.value + case.tolerance
                if case.is_open and (record["proven"] or beaten):
                    figures = map(plain_number, (record["value"], record["upper_bound"]))
                    writer.writerow(
                        [case.suite, case.name, *figures, " ".join(record["selection"])]
                    )

    def plot(self, path: Path) -> None:
        figure = Figure(figsize=(7, 3.8), layout="constrained")
        axes = figure.subplots()
        for (solver, style), marker in zip(_STYLES.items(), "os^vDPx", strict=True):
            runs = self.runs(peer_sample(), solver)
            if times := sorted(record["seconds"] for _, record in runs if record["proven"]):
                counts = range(1, len(times) + 1)
                axes.step(times, counts, style + marker, where="post", markersize=3.5, label=solver)
        axes.set(xscale="log", xlabel="seconds for each case", ylabel="cases proved")
        axes.set_ylim(0, len(peer_sample()) + 1)
        axes.grid(alpha=0.3)
        figure.legend(loc="outside right center", frameon=False)
        with rc_context({"svg.fonttype": "none"}):
            figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=Path, default=RECORDS)
    parser.add_argument("--plot", type=Path, help="cases proved against time, as SVG or PNG")
    parser.add_argument("--sets", type=Path, help="the open cases closed or beaten, as CSV")
    options = parser.parse_args()
    summary = Summary(options.records)
    for table in (summary.suites, summary.unsettled, summary.peers, summary.portfolio):
        table()
    if options.plot:
        summary.plot(options.plot)
    if options.sets:
        summary.write_sets(options.sets)


if __name__ == "__main__":
    main()
