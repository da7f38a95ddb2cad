"""The large inputs of large.csv: `python -m benchmarks.large [WORD...]`.

Only the rows that hold one of the words are run. Each is the whole command, in its own process.
"""

import argparse
import csv
import json
import shlex
import tempfile
from pathlib import Path

from benchmarks.cases import DATA
from benchmarks.isolation import command

# A row is met with this share of the best known set, its gap, and less than this memory.
_SHARE, _MOST_MIB = 0.998, 2_048


def measure(row: dict[str, str], certify: bool) -> list[str]:
    path, options = DATA / row["file"], shlex.split(row["options"])
    question = ["exact", "-k", row["k"]] if row["k"] else ["thin", "--spacing", row["spacing"]]
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "proof.json")
        options += ["--time-limit", row["seconds"], *["--certificate", str(proof)] * certify]
        output, seconds, peak = command(*question, path, *options, "--json", "--quiet")
        result = json.loads(output)
        reached, bound = result["value" if row["k"] else "count"], float(result["upper_bound"])
        met = reached >= _SHARE * float(row["best"]) and peak < _MOST_MIB
        met &= result["gap"] <= float(row["most_gap"] or 1)
        cells = [f"{path.name} {row['options']} {' '.join(question[1:])}", row["best"]]
        cells += [f"{reached:.6g}", f"{bound:.6g}", f"{result['gap']:.2%}", f"{seconds:.1f}"]
        cells += [f"{result['seconds']['solve']:.1f}", f"{peak:,.0f}", "yes" if met else "NO"]
        if certify:
            _, seconds, peak = command("verify", path, proof)
            whole = result["certified_bound"] == result["upper_bound"]
            cells.append(f"{seconds:.0f} s, {peak:,.0f} MiB" + ", a weaker bound" * (not whole))
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--verify", action="store_true", help="write and check certificates too")
    arguments = parser.parse_args()
    names = [
        "case",
        "best known",
        "reached",
        "bound",
        "gap",
        "seconds",
        "solving",
        "peak MiB",
        "met",
    ]
    names += ["verify"] * arguments.verify
    print("|", " | ".join(names), "|\n" + "| --- " * len(names) + "|")
    with open(DATA / "large.csv") as file:
        for row in csv.DictReader(file):
            if any(word in ",".join(row.values()) for word in arguments.words or [""]):
                print("|", " | ".join(measure(row, arguments.verify)), "|", flush=True)


if __name__ == "__main__":
    main()
