"""Open transactions, indexed by what they wait for, so that nothing rescans the queue."""

from collections.abc import Mapping
from itertools import chain

from crestft.core import needs
from crestft.core.state import Keyed
from crestft.core.transactions import Transaction

_NOBODY: Mapping[str, Transaction] = {}

# After this many look-ups, one pass over the stored index is cheaper than going on with them.
_LOOKUPS_BEFORE_A_PASS = 2000


class Waiting:
    """Joins the stored index on `waits_for` with what has started to wait since it was written."""

    def __init__(self, transactions: Keyed[Transaction]) -> None:
        self._transactions = transactions
        self._lines: dict[str, dict[str, Transaction]] = {}
        self._loaded: set[str] = set()
        self._lookups = 0
        self._unloaded: set[str] | None = None  # after the pass: all that is only in the store
        # False once it is known that no credit to any position could wake anything.
        self.any_for_assets = True

    def add(self, transaction: Transaction, need: str, amount: int = 0) -> None:
        if transaction.waits_for:
            self.remove(transaction)
        transaction.waits_for, transaction.waits_amount = need, amount
        self._transactions.put(transaction)
        self._lines.setdefault(need, {})[transaction.id] = transaction
        self.any_for_assets = self.any_for_assets or need.startswith(needs.ASSETS)

    def remove(self, transaction: Transaction) -> None:
        need = transaction.waits_for
        if not need:
            return
        transaction.waits_for, transaction.waits_amount = "", 0
        self._transactions.put(transaction)
        line = self._lines.get(need)
        if line and line.pop(transaction.id, None) and not line:
            del self._lines[need]

    def on(self, need: str, *, often: bool = True) -> Mapping[str, Transaction]:
        """What waits on a need, by id, oldest first if they began to wait in that order.

        For a need that is not asked about `often`, an empty answer is not worth remembering.
        """
        if self._unloaded is None:
            if need not in self._loaded:
                self._look_up(need, often)
        elif need in self._unloaded:
            self._unloaded.remove(need)
            self._load(need)
        return self._lines.get(need, _NOBODY)

    def _look_up(self, need: str, often: bool) -> None:
        if self._load(need) or often:
            self._loaded.add(need)
        self._lookups += 1
        if self._lookups == _LOOKUPS_BEFORE_A_PASS:
            self._unloaded = set(self._transactions.stored_values("waits_for")) - self._loaded
            known = chain(self._unloaded, self._lines)
            self.any_for_assets = any(each.startswith(needs.ASSETS) for each in known)

    def _load(self, need: str) -> bool:
        stored = self._transactions.stored("waits_for", need)
        if line := {each.id: each for each in stored if each.waits_for == need}:
            self._lines[need] = line | self._lines.get(need, {})
        return bool(stored)
