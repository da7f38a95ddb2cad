"""The plain bisection from each start, beside the default: `python -m benchmarks.textbook`.

Each cell has the number of questions and the seconds on one of the paper's instances, at k = 10.
Every run starts from the finished matrix, and its time includes that of its start.
"""

import argparse
import sys
from typing import Any

import ammd_opt
from ammd_opt.problem.given import STARTS
from benchmarks.cases import Case, load_cases

ENGINES = ("sat", "mip", "search")


def cell(case: Case, space: ammd_opt.Space, time_limit: float, **options: Any) -> str:
    result = ammd_opt.exact(space, case.k, time_limit=time_limit, **options)
    assert result.value is not None and result.upper_bound is not None
    if not result.value <= case.value <= result.upper_bound:
        sys.exit(f"{case.name} with {options} contradicts the optimum {case.value}")
    answered = sum(step["answer"] != "unknown" for step in result.steps)
    if result.status != "optimal":
        return f"over {answered}, unproved"
    return f"{answered}, {result.seconds['solve']:.2f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engine", nargs="+", choices=ENGINES, default=ENGINES)
    parser.add_argument("--time-limit", type=float, default=30, help="seconds for each run")
    options = parser.parse_args()
    print(f"| instance | default | engine | {' | '.join(STARTS)} |")
    print("| --- | ---: | --- |" + " ---: |" * len(STARTS))
    for case in load_cases("paper"):
        space = case.read()
        space.to_matrix()
        ammd_opt.exact(space, case.k)  # loads what the first run would be charged for
        head = [case.name.removesuffix(f" k={case.k}"), cell(case, space, options.time_limit)]
        for engine in options.engine:
            cells = [
                cell(case, space, options.time_limit, textbook=True, start=start, engine=engine)
                for start in STARTS
            ]
            print(f"| {' | '.join([*head, engine, *cells])} |", flush=True)
            head = ["", ""]


if __name__ == "__main__":
    main()
