"""The `crestft` command, and what all its subcommands share."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from crestft.cli.printing import progress_bar
from crestft.host.market import Market
from crestft.host.workspace import UsageError, Workspace


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """A value that is wrong or missing gets one line, whether typer finds it or we do."""
        try:
            return super().invoke(ctx)
        except typer.BadParameter as error:
            raise UsageError(error.format_message().replace("Value error, ", "")) from None


app = typer.Typer(
    name="crestft",
    cls=_Commands,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"crestft {version('crestft')}")
        raise typer.Exit


@app.callback()
def crestft(
    context: typer.Context,
    workspace: Annotated[
        Path, typer.Option("-C", "--workspace", metavar="WORKSPACE", help="The workspace's folder.")
    ] = Path(),
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A securities settlement system driven by files: requests go into inbox/, and answers come
    out in outbox/.

    Exit 0: done. Exit 1: a file was refused whole, or faults were found. Exit 2: wrong usage or
    workspace.
    """
    context.obj = workspace


def completing(names: Iterable[str]) -> Callable[[str], list[str]]:
    """What the shell offers for an argument that is one of some names."""

    def offer(incomplete: str) -> list[str]:
        return [name for name in names if name.startswith(incomplete)]

    return offer


def file_to_replace(context: typer.Context, path: Path) -> Path:
    """Where output may be renamed into place: that would destroy a link, a pipe or a device."""
    target, workspace = Path(os.path.realpath(path)), Workspace(context.obj)
    if not target.parent.is_dir() or (path.exists() and not path.is_file()):
        raise UsageError(f"{path} must name a file in a folder that exists")
    if target in (workspace.store.resolve(), workspace.settings.resolve()):
        raise UsageError(f"{path} is part of the workspace itself: choose another file")
    return target if path.is_symlink() else path


@contextmanager
def open_market(context: typer.Context) -> Iterator[Market]:
    with Market(context.obj) as market, progress_bar() as progress:
        market.progress = progress
        yield market
