"""What certificates cost: `python -m benchmarks.certificates [SUITE...]`.

Solve times include shortest paths, as the verifier's do, and leave out reading and writing files.
"""

import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import ammd_opt
from ammd_opt.core.budget import clock
from benchmarks.cases import Case, load_cases
from benchmarks.isolation import isolated

_SUITES = ("paper", "atsp", "pmed", "roads", "planar", "big-roads")
_ONLY_AT_TEN = ("planar", "big-roads")


def measure(case: Case) -> dict[str, Any]:
    plain = ammd_opt.exact(case.read(), case.k)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "proof.json.gz"
        logged = ammd_opt.exact(case.read(), case.k, certificate=path)
        space, started = case.read(), clock()
        verdict = ammd_opt.verify(space, path)
        return {
            "case": case.name,
            "holds": verdict.status == "optimal" and verdict.value == plain.value,
            "verify": clock() - started,
            "plain": plain.seconds["solve"],
            "logged": logged.seconds["solve"],
            "kib": path.stat().st_size / 1024,
        }


def main() -> int:
    print(
        "| suite | hold | logged / plain, median | verified in time | KiB gzipped, median | most |"
    )
    print("| --- |" + " ---: |" * 5)
    remarks, failed = [], False
    for suite in sys.argv[1:] or _SUITES:
        cases = [case for case in load_cases(suite) if case.k == 10 or suite not in _ONLY_AT_TEN]
        runs = [isolated(measure, case) for case in cases]
        late = [run for run in runs if run["verify"] > 10 * run["plain"] + 1]
        remarks += [run for run in runs if run in late or not run["holds"]]
        held, sizes = sum(run["holds"] for run in runs), [run["kib"] for run in runs]
        failed |= held < len(runs)
        ratio = median(run["logged"] for run in runs) / median(run["plain"] for run in runs)
        print(
            f"| {suite} | {held} of {len(runs)} | {ratio:.2f} | {len(runs) - len(late)} "
            f"| {median(sizes):,.1f} | {max(sizes):,.0f} |",
            flush=True,
        )
    print(*remarks, sep="\n")
    return int(failed)


if __name__ == "__main__":
    raise SystemExit(main())
