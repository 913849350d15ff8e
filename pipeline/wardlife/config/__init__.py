"""The TOML configuration file: every key is defined once, with its validation and its description."""

from wardlife.config.loading import load_config, validated
from wardlife.config.method import Method
from wardlife.config.settings import Config

__all__ = ["Config", "Method", "load_config", "validated"]
