"""The example workspace: a month in the life of a small book of Term DBVs."""

from collections.abc import Callable, Sequence
from pathlib import Path

from crestft.api import Market, MarketError
from crestft.core.calendar import DAY
from crestft.demo.gilts import price_files
from crestft.demo.story import Story
from crestft.host import market as host
from crestft.host.founding import require_empty
from crestft.host.workspace import Trouble
from crestft.reports import daily


def run_demo(root: Path, paths: Sequence[Path], say: Callable[[str], None]) -> None:
    files, first_close = price_files(paths)
    require_empty(root)
    page = root / "report.html"

    def report() -> None:
        with host.Market(root) as market:
            page.write_text(daily.render(market), "utf-8")

    try:
        with Market.create(root, first_close + DAY) as market:
            for name, content in files.items():
                market.drop(name, content)
            Story(market, say, report).tell("Tradeweb's closes" if paths else "made-up prices")
            if faults := market.verify():
                raise MarketError(faults[0])
    except MarketError as error:
        raise Trouble(f"the demo stopped: {error}") from None
    say(f"\nThe workspace is in {root}, and passes `verify`. Look around it:")
    say(f"  crestft -C {root} show transactions")
    say(f"  crestft decode {root}/outbox/ALDER/*.ft")
    say(f"The report on its third morning is {page}")
