"""The commands, put together."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from typing import Annotated, Any

import typer

from ammd_opt import __version__
from ammd_opt.cli import comparing, solving, splitting, thinning, tools
from ammd_opt.cli.help import Overview, SectionedCommand
from ammd_opt.cli.streams import Exit, show

_COMMANDS: tuple[Callable[..., Exit], ...] = (
    solving.exact,
    solving.approx,
    thinning.thin,
    splitting.split,
    comparing.compare,
    tools.verify,
    solving.explain,
    tools.export,
    tools.info,
    tools.generate,
    tools.compile,
)


def run(arguments: Sequence[str] | None) -> int:
    app = typer.Typer(
        cls=Overview,
        add_completion=False,
        no_args_is_help=True,
        # Rich's help pages take longer to load than all the rest.
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_overview)
    for command in _COMMANDS:
        app.command(cls=SectionedCommand)(_with_flat_flags(command))
    try:
        typer.main.get_command(app).main(arguments, prog_name="ammd-opt")
    except SystemExit as ending:
        return int(ending.code or 0)
    return Exit.ANSWER


def _print_version(wanted: bool) -> None:
    if wanted:
        show(f"ammd-opt {__version__}")
        raise typer.Exit


def _overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Pick the k points that lie furthest apart, with proof that none are better.

    A set's score is the distance of its closest pair, in the shorter of the two directions. If you
    know the distance rather than k, use thin.
    """


def _with_flat_flags(command: Callable[..., Exit]) -> Callable[..., None]:
    """Typer wants a parameter for each flag. A command takes shared flags as one dataclass."""
    parameters: list[inspect.Parameter] = []
    groups = {}
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            members = inspect.signature(group).parameters
            groups[name] = (group, list(members))
            parameters += members.values()
        else:
            parameters.append(parameter)

    @functools.wraps(command)
    def call(**flags: Any) -> None:
        for name, (group, members) in groups.items():
            flags[name] = group(**{member: flags.pop(member) for member in members})
        raise typer.Exit(command(**flags))

    flat = [parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY) for parameter in parameters]
    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return call
