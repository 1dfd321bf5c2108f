"""The shell around the engine: all file and clock access is here."""
