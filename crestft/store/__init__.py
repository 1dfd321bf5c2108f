"""The SQLite store: its tables, their migrations and the journal. All SQL is here."""
