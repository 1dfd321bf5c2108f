"""Seeing that `run` has nothing to do, before the services are loaded.

Cron may call it every minute, and loading them is most of the cost. On any doubt this says
nothing, and the command runs in full.
"""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from crestft.host import clock
from crestft.host.workspace import Workspace
from crestft.store.glance import glance


def configuration_data(text: str, layouts: Mapping[str, str]) -> bytes:
    """Settings and layouts as the journal keeps them."""
    return json.dumps({"settings": text, "layouts": layouts}).encode()


def summary(root: Path) -> str | None:
    """What a cycle would say, if it is sure to do nothing."""
    workspace = Workspace(root)
    try:
        held = [
            *workspace.holding_folders("claimed", workspace.inbox),
            *workspace.holding_folders("staged", workspace.outbox),
        ]
        if workspace.restoring.exists() or any(f.exists() and any(f.iterdir()) for f in held):
            return None
        if any(map(_may_be_input, workspace.inbox.iterdir())):
            return None
        settings = configuration_data(workspace.settings.read_text("utf-8-sig"), {})
    except (OSError, ValueError):
        return None
    found = glance(workspace.store)
    if found is None or found.configuration != hashlib.sha256(settings).hexdigest():
        return None
    now = clock.in_london(clock.utc_now()) if found.live else found.clock
    if now >= found.next_due:
        return None
    when = f"{now:%Y-%m-%dT%H:%M}, business date {found.business_date}"
    return f"{when}: 0 files taken, 0 response files written."


def _may_be_input(path: Path) -> bool:
    """Anything but a hidden name or a member's empty folder."""
    if path.name.startswith("."):
        return False
    return path.is_symlink() or not path.is_dir() or any(path.iterdir())
