"""Record layouts, one TOML file a record type. Installed as `crestft.schemas`."""
