"""The public instances and their reference values."""

import csv
import os
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import ammd_opt

DATA = Path(os.environ.get("AMMD_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
# MDPLIB's values for points are published to two decimals.
_GEO_TOLERANCE = 0.0101
# Other values have twelve digits.
_DIGITS = 1e-11


@dataclass(frozen=True)
class Case:
    """`value` is the best known. It is proven where `upper_bound` equals it."""

    suite: str
    file: str
    options: str
    k: int
    value: float
    upper_bound: float | None

    @classmethod
    def of(cls, row: dict[str, str]) -> "Case":
        bound = float(row["upper_bound"]) if row["upper_bound"] else None
        return cls(
            row["suite"], row["file"], row["options"], int(row["k"]), float(row["value"]), bound
        )

    @property
    def name(self) -> str:
        return f"{Path(self.file).name.split('.txt')[0]} k={self.k}"

    @property
    def is_open(self) -> bool:
        return self.upper_bound != self.value

    @property
    def tolerance(self) -> float:
        return _GEO_TOLERANCE if "Geo_" in self.file else _DIGITS * min(self.value, 1e300)

    def read(self) -> ammd_opt.Space:
        keywords: dict[str, Any] = {}
        for word in shlex.split(self.options):
            if word.startswith("--"):
                name = word[2:].replace("-", "_")
                keywords[name] = True
            else:
                keywords[name] = float(word) if name == "weight_offset" else word
        return ammd_opt.read(DATA / self.file, **keywords)


def load_cases(*suites: str) -> list[Case]:
    if not (DATA / "optima.csv").exists():
        raise SystemExit(
            f"{DATA} has no optima.csv. Set AMMD_DATA to the folder of the public data."
        )
    with open(DATA / "optima.csv") as file:
        cases = [Case.of(row) for row in csv.DictReader(file)]
    return [case for suite in suites for case in cases if case.suite == suite]
