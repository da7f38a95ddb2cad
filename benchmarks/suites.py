"""Solve suites of optima.csv, check each value, and record time and memory.

    python -m benchmarks.suites pmed roads --solver auto cpsat

Records are appended to a file, and a run that is started again skips those it finds there.
`python -m benchmarks.summary` turns them into tables.
"""

import argparse
import json
import re
from pathlib import Path
from typing import Any

import numpy as np

import ammd_opt
from ammd_opt.core.budget import Budget, clock
from ammd_opt.mis.engines.portfolio import ENGINES
from ammd_opt.problem.problem import Problem
from ammd_opt.solver.plan import DEFAULT
from benchmarks.cases import Case, load_cases
from benchmarks.isolation import isolated
from benchmarks.peers import PEERS

RECORDS = Path(__file__).parent / "results" / "suites.jsonl"
_QUICK_SUITES = ("paper", "paper-more", "atsp", "tsplib", "pmed", "roads")
_QUICK_SECONDS = 10.0
# spopt's model has a row for each pair of points, and it finishes nothing larger.
_SPOPT_POINTS = 100


def peer_sample() -> list[Case]:
    return load_cases("paper", "roads") + load_cases("pmed")[4::5]


def read_records(path: Path) -> dict[tuple[str, str, str], dict[str, Any]]:
    """By suite, case and solver. A line that was cut short is measured again."""
    lines = path.read_text().splitlines() if path.exists() else []
    records = [json.loads(line) for line in lines if line.endswith("}")]
    return {(record["suite"], record["case"], record["solver"]): record for record in records}


def measure(case: Case, solver: str, time_limit: float) -> dict[str, Any]:
    """The matrix is timed apart where there is one, so that all solvers start from the same."""
    space = case.read()
    if solver == "spopt" and space.n > _SPOPT_POINTS:
        return {"skipped": True}
    started = clock()
    problem = Problem(space, case.k)
    if solver in PEERS or (DEFAULT.wants_matrix(problem) and not DEFAULT.has_many_picks(problem)):
        matrix = space.distances.matrix(Budget())
    record = {"n": space.n, "matrix_seconds": clock() - started}
    if solver in PEERS:
        value, proven, seconds = PEERS[solver](np.minimum(matrix, matrix.T), case.k, time_limit)
        return record | {"value": value, "proven": proven, "seconds": seconds}
    result = ammd_opt.exact(space, case.k, engine=solver, time_limit=time_limit)
    return record | {
        "value": result.value,
        "upper_bound": result.upper_bound,
        "proven": result.status == "optimal",
        "seconds": result.seconds["solve"],
        "selection": result.selection,
    }


def contradicts(case: Case, record: dict[str, Any]) -> bool:
    """Whether the record and the reference values cannot both be true."""
    bound = record["value"] if record["proven"] else record.get("upper_bound", np.inf)
    too_high = case.upper_bound is not None and record["value"] > case.upper_bound + case.tolerance
    return bool(too_high or bound < case.value - case.tolerance)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("suites", nargs="*", help='names from optima.csv, or "peer-sample"')
    parser.add_argument("--quick", action="store_true", help="the easier suites, 10 s a case")
    parser.add_argument("--solver", nargs="+", default=["auto"], choices=[*ENGINES, *PEERS])
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--open-limit", type=float, help="for cases with no published proof")
    parser.add_argument("--match", default="", help="only cases whose name matches this pattern")
    parser.add_argument(
        "--against-auto",
        action="store_true",
        help="give a solver only as long as it needs to be twice as fast as auto, less 0.5 s",
    )
    parser.add_argument("--records", type=Path, default=RECORDS)
    options = parser.parse_args()
    if options.quick:
        options.suites, options.time_limit = options.suites or _QUICK_SUITES, _QUICK_SECONDS
    if not options.suites:
        parser.error("name a suite, or give --quick")
    return options


def main() -> int:
    options = _options()
    cases = load_cases(*options.suites) + (peer_sample() if "peer-sample" in options.suites else [])
    cases = [case for case in cases if re.search(options.match, case.name)]
    if not cases:
        raise SystemExit("No case matches. See the column `suite` of optima.csv.")
    options.records.parent.mkdir(parents=True, exist_ok=True)
    records, wrong = read_records(options.records), 0
    for case in cases:
        for solver in options.solver:
            limit = (case.is_open and options.open_limit) or options.time_limit
            if options.against_auto:
                auto = records.get((case.suite, case.name, "auto"))
                limit = (auto["seconds"] - 0.5) / 2 if auto else 0
            key = (case.suite, case.name, solver)
            known = records.get(key)
            if limit > 0 and not (known and (known.get("proven") or known["time_limit"] >= limit)):
                names = {"suite": case.suite, "case": case.name, "solver": solver}
                records[key] = (
                    names | {"time_limit": limit} | isolated(measure, case, solver, limit)
                )
                with open(options.records, "a") as file:
                    file.write("\n" + json.dumps(records[key]))
            if (record := records.get(key)) and not record.get("skipped"):
                wrong += (bad := contradicts(case, record))
                status = "WRONG" if bad else "proved" if record["proven"] else "open"
                print(
                    f"{case.name:32} {solver:12} {status:7} {record['value']:<14.10g}"
                    f"{record['seconds']:8.3f} s {record['peak_mib']:6} MiB",
                    flush=True,
                )
    return 1 if wrong else 0


if __name__ == "__main__":
    raise SystemExit(main())
