"""ISO 20022 documents, read and written with lxml."""
