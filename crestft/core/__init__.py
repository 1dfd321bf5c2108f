"""What every service stands on: money, reference data, the ledger, transactions and the diary."""
