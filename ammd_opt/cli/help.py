"""The help pages: examples first, then the flags in sections."""

from typing import Any

from typer.core import TyperCommand, TyperGroup

# A test runs these in the folder instances/.
EXAMPLES = {
    "exact": (
        "exact sites.csv -k 5 -o picks.csv --plot picks.png",
        "exact sites.csv -k 4 --existing p1 --group district --quota '*=1:2'",
        "exact city.csv -k 6 --time-limit 60 --certificate proof.json",
        "exact city.csv -k 6 --textbook --start bcr",
    ),
    "approx": ("approx sites.csv -k 5", "approx city.csv -k 6 --method greedy --json"),
    "thin": (
        "thin records.csv --spacing 10km -o kept.csv --plot kept.png",
        "thin records.csv --spacing 10km --each species --prefer year",
        "thin records.csv --spacing 10km --assign nearest.csv",
        "thin records.csv --spacing 10km --or-apart year=20 --replicates 3 -o 'kept_{n}.csv'",
        "thin towns.csv --spacing 20 --maximize population -k 12",
        "thin city.csv --spacing 300 --time-limit 60",
    ),
    "split": (
        "split records.csv --folds 5 -o folds.csv --plot folds.png",
        "split records.csv --shares 80:20 --spacing 10km --stratify species -o 'fold_{n}.csv'",
    ),
    "compare": (
        "compare sites.csv -k 5",
        "compare city.csv -k 2:8 --method greedy --html report.html",
        "compare city.csv sites.csv -k 5 --method bcf,random --repeats 5 -o table.tex",
        "compare records.csv --spacing 5km:25km:5km",
    ),
    "verify": ("verify city.csv proof.json",),
    "explain": (
        "explain sites.csv -k 4",
        "explain city.csv -k 4 --method bcf --html steps.html",
        "explain seven.csv -k 3 --textbook",
    ),
    "export": ("export sites.csv -k 5 --threshold 50 -o question.cnf",),
    "info": ("info city.csv", "info sites.csv --metric manhattan --scale"),
    "generate": ("generate points -n 500 -o points.csv",),
    "compile": ("compile",),
}
_FIRST_STEPS = ("info sites.csv", EXAMPLES["exact"][0], "exact --help")

# A flag that is in none of these is the command's own, and comes first.
_OWN = "Options"
_SECTIONS = {
    "Output": "--output --assign --plot --html --json --quiet",
    "Time and cores": "--time-limit --threads --seed --scheduler",
    "Other rules for what is too close": "--own-spacing --or-apart --and-apart --existing-spacing",
    "Conditions": (
        "--include --existing --existing-from --exclude --candidates --group --groups --quota"
    ),
    "Reading any input": "--format --missing --closure --metadata --metadata-key",
    "Reading points": "--metric --scale --columns --ignore --label --transpose --fingerprint",
    "Reading a matrix or a graph": (
        "--sites --similarity --pair --weight --weight-offset --undirected --all-nodes --repeated"
    ),
    "Reading a table": "--header --delimiter --decimal --encoding --sheet --layer",
}


def _write_examples(formatter: Any, examples: tuple[str, ...]) -> None:
    if examples:
        with formatter.section("Examples"):
            # Not wrapped, so that each can be copied.
            formatter.write("".join(f"  ammd-opt {example}\n" for example in examples))


class Overview(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_examples(formatter, _FIRST_STEPS)
        super().format_options(ctx, formatter)


class SectionedCommand(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_examples(formatter, EXAMPLES.get(str(self.name), ()))
        homes = {flag: title for title, flags in _SECTIONS.items() for flag in flags.split()}
        sections: dict[str, list[Any]] = {title: [] for title in ("Arguments", _OWN, *_SECTIONS)}
        for parameter in self.get_params(ctx):
            if parameter.param_type_name == "argument":
                # Typer would add its type, and that it is required.
                sections["Arguments"].append((parameter.metavar, getattr(parameter, "help", "")))
            elif record := parameter.get_help_record(ctx):
                title = _OWN if parameter.required else homes.get(parameter.opts[-1], _OWN)
                sections[title].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
