"""Open transactions, indexed by what they wait for, so that nothing rescans the queue."""

from collections.abc import Mapping

from crestft.core.state import Keyed
from crestft.core.transactions import Transaction

_NOBODY: Mapping[str, Transaction] = {}


class Waiting:
    """Joins the stored index on `waits_for` with what has started to wait since it was written."""

    def __init__(self, transactions: Keyed[Transaction]) -> None:
        self._transactions = transactions
        self._lines: dict[str, dict[str, Transaction]] = {}
        self._loaded: set[str] = set()

    def add(self, transaction: Transaction, need: str, amount: int = 0) -> None:
        self.remove(transaction)
        transaction.waits_for, transaction.waits_amount = need, amount
        self._transactions.put(transaction)
        self._lines.setdefault(need, {})[transaction.id] = transaction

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
        if need not in self._loaded:
            stored = self._transactions.stored_keys("waits_for", need)
            if stored or often:
                self._loaded.add(need)
            if stored:
                found = (self._transactions[key] for key in stored)
                line = {each.id: each for each in found if each.waits_for == need}
                self._lines[need] = line | self._lines.get(need, {})
        return self._lines.get(need, _NOBODY)
