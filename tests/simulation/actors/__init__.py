"""One module for each service, with its actions and invariants."""
