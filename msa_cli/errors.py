"""The errors that ``msa`` raises on purpose, and its log. Each message is one line, fit to show to a user."""

import logging

LOG = logging.getLogger("msa_cli")


class MsaError(Exception):
    """Root of every error that ``msa`` raises on purpose."""


class InputError(MsaError, ValueError):
    """A file or an array cannot be used."""


class ConfigError(MsaError, ValueError):
    """A setting or an argument is wrong."""


class ModelError(MsaError):
    """A tracker's networks, or the package that it calls, cannot be had."""


class OutputError(MsaError):
    """A result cannot be written."""


def warn(message: str) -> None:
    LOG.warning("warning: %s", message)


def reason(error: BaseException) -> str:
    """The cause of a foreign error, on one line and without the path that ``OSError`` repeats."""
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(str(text).split())
