"""The validated description of a run, and its TOML reader."""
