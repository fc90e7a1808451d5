"""Optional dependencies."""

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Wrap a lazy import, so that its failure names the extra to install."""
    try:
        yield
    except ImportError as error:
        # Every shell takes double quotes, but that of Windows takes no single ones.
        raise ImportError(
            f"this needs the '{extra}' extra ({error}): "
            f'run pip install ".[{extra}]" in the eegdsp source folder'
        ) from error
