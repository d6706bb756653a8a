"""The installed release."""

from importlib.metadata import PackageNotFoundError, version


def release() -> str | None:
    try:
        return version("eit-peoa")
    except PackageNotFoundError:  # run from a checkout that is not installed
        return None
