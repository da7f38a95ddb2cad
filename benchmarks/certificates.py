"""Solve cases with and without a certificate, verify it, and record what each costs.

    python -m benchmarks.certificates many spacings --time-limit 10

Records are appended to a file, and a run that is started again skips those it finds there.
Solve times include shortest paths, as the verifier's do, and leave out reading the input.
"""

import argparse
import csv
import json
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import ammd_opt
from ammd_opt.core.budget import clock
from benchmarks.cases import DATA, Case, load_cases
from benchmarks.isolation import isolated

_FOLDER = Path(__file__).parent
_SUITES = ("paper", "atsp", "pmed", "roads", "many", "spacings")


@dataclass(frozen=True)
class DecisionProblem:
    """A case of `exact`, or with a spacing its input for `thin`."""

    suite: str
    case: Case
    spacing: float | None = None

    @property
    def name(self) -> str:
        if self.spacing is None:
            return self.case.name
        return f"{Path(self.case.file).name} spacing={self.spacing:g}"


def load_trials(suite: str) -> list[DecisionProblem]:
    if suite == "spacings":
        with open(DATA / "spacings.csv") as file:
            return [
                DecisionProblem(
                    suite, Case(suite, row["file"], row["options"], 0, 0, 0), float(row["spacing"])
                )
                for row in csv.DictReader(file)
            ]
    if suite != "new-results":
        return [DecisionProblem(suite, case) for case in load_cases(suite)]
    with open(_FOLDER / "new_results.csv") as file:
        proven = [row for row in csv.DictReader(file) if row["value"] == row["upper_bound"]]
    return [
        DecisionProblem(suite, case)
        for row in proven
        for case in load_cases(row["suite"])
        if case.name == row["case"]
    ]


def solve(trial: DecisionProblem, time_limit: float, certificate: Path | None) -> dict[str, Any]:
    space, started = trial.case.read(), clock()
    result: Any
    if trial.spacing is None:
        result = ammd_opt.exact(space, trial.case.k, time_limit=time_limit, certificate=certificate)
    else:
        result = ammd_opt.thin(space, trial.spacing, time_limit=time_limit, certificate=certificate)
    return {"seconds": clock() - started, "status": result.status, "bound": result.upper_bound}


def verify(trial: DecisionProblem, certificate: Path) -> dict[str, Any]:
    space, started = trial.case.read(), clock()
    verdict = ammd_opt.verify(space, certificate)
    return {"seconds": clock() - started, "bound": verdict.upper_bound, "holds": verdict.holds}


def measure(trial: DecisionProblem, options: argparse.Namespace) -> dict[str, Any]:
    record = {"suite": trial.suite, "case": trial.name, "time_limit": options.time_limit}
    if not options.logged_only:
        record["plain"] = isolated(solve, trial, options.time_limit, None)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / ("proof.json.gz" if options.gzip else "proof.json")
        record["logged"] = isolated(solve, trial, options.time_limit, path)
        return record | {
            "verify": isolated(verify, trial, path),
            "mib": path.stat().st_size / 2**20,
        }


def holds(record: dict[str, Any]) -> bool:
    return bool(
        record["verify"]["holds"] and record["verify"]["bound"] == record["logged"]["bound"]
    )


def table_row(suite: str, records: list[dict[str, Any]]) -> str:
    """The ratio is over the cases that a plain run proves in more than a second."""
    solves = [record.get("plain", record["logged"]) for record in records]
    pairs = list(zip(records, solves, strict=True))
    ratios = [
        record["logged"]["seconds"] / plain["seconds"]
        for record, plain in pairs
        if "plain" in record and plain["seconds"] > 1 and plain["status"] == "optimal"
    ]
    cells = [
        f"{sum(map(holds, records))} of {len(records)}",
        sum(record["logged"]["status"] == "optimal" for record in records),
        f"{median(ratios):.2f}" if ratios else "",
        sum(record["verify"]["seconds"] <= 10 * plain["seconds"] + 1 for record, plain in pairs),
        max(record["verify"]["peak_mib"] for record in records),
        f"{max(record['mib'] for record in records):,.1f}",
    ]
    return f"| `{suite}` | {' | '.join(map(str, cells))} |"


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument(
        "suites", nargs="*", default=_SUITES, help='of optima.csv, "spacings" or "new-results"'
    )
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--match", default="", help="only cases whose name matches this pattern")
    parser.add_argument("--logged-only", action="store_true", help="leave out the plain solve")
    parser.add_argument("--gzip", action="store_true", help="compress the certificates")
    parser.add_argument("--records", type=Path, default=_FOLDER / "results" / "certificates.jsonl")
    return parser.parse_args()


def main() -> int:
    options = _options()
    options.records.parent.mkdir(parents=True, exist_ok=True)
    lines = options.records.read_text().splitlines() if options.records.exists() else []
    records = [json.loads(line) for line in lines if line.endswith("}")]
    known = {(each["suite"], each["case"], each["time_limit"]): each for each in records}
    rows, failed = [], False
    for suite in options.suites:
        records = []
        for trial in (each for each in load_trials(suite) if re.search(options.match, each.name)):
            record = known.get((suite, trial.name, options.time_limit))
            if record is None or not ("plain" in record or options.logged_only):
                record = measure(trial, options)
                with open(options.records, "a") as file:
                    file.write("\n" + json.dumps(record))
            records.append(record)
            failed |= not holds(record)
            runs = [name for name in ("plain", "logged", "verify") if name in record]
            print(
                f"{trial.name:38} {record['logged']['status'] if holds(record) else 'FAILS':9}"
                f"{record['logged']['bound']:<12.8g}",
                *(f"{name} {record[name]['seconds']:6.2f} s" for name in runs),
                f"{record['verify']['peak_mib']:5} MiB, file {record['mib']:.2f} MiB",
                flush=True,
            )
        rows += [table_row(suite, records)] if records else []
    print("| suite | hold | optimal | logged / plain | verified in time | peak MiB | largest MiB |")
    print("| --- |" + " ---: |" * 6, *rows, sep="\n")
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
