"""The installed release."""

from functools import cache
from importlib.metadata import PackageNotFoundError, version


@cache
def release() -> str | None:
    try:
        return version("eit-peoa")
    except PackageNotFoundError:  # run from a checkout that is not installed
        return None
