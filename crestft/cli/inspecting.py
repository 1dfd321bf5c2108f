"""Commands that look at a workspace."""

from typing import Annotated

import typer

from crestft.cli.app import app
from crestft.cli.printing import harmless, print_csv, print_json, print_table
from crestft.core.settings import suggest
from crestft.host.market import Market
from crestft.host.workspace import UsageError
from crestft.reports import audit
from crestft.reports.views import VIEWS


@app.command(epilog="Example: crestft show dbvs --json")
def show(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="VIEW", help=f"One of: {', '.join(VIEWS)}.")],
    as_json: Annotated[bool, typer.Option("--json", help="JSON lines.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="CSV.")] = False,
) -> None:
    """Show a view of the market. It takes no lock, so it works during a cycle."""
    if name not in VIEWS:
        raise UsageError(f"there is no view {name!r}{suggest(name, VIEWS)}: try {', '.join(VIEWS)}")
    if as_json and as_csv:
        raise UsageError("give --json or --csv, not both")
    view = VIEWS[name]
    with Market(context.obj) as market, market.reading() as book:
        rows = view.rows(market, book)
        if as_json:
            print_json(rows)
        elif as_csv:
            print_csv(view.keys, rows)
        else:
            print_table(view.brief or view.keys, rows)


@app.command(epilog="Example: crestft verify")
def verify(context: typer.Context) -> None:
    """Audit the store: balances against postings, conservation, gaps and the journal's hashes."""
    count = 0
    with Market(context.obj) as market:
        for count, fault in enumerate(audit.faults(market), 1):  # noqa: B007
            print(harmless(fault))
    if count:
        print(f"Faults found: {count}.")
        raise typer.Exit(1)
    print("The store is sound: balances, postings, sequences and the journal all agree.")
