import pytest

from eegdsp import read


@pytest.fixture
def read_text(tmp_path):
    def run(content, **options):
        content = content if isinstance(content, str | bytes) else "\n".join(content) + "\n"
        (tmp_path / "a.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return read(tmp_path / "a.txt", **options)

    return run


@pytest.fixture
def values(rng):
    return rng.integers(-90_000, 90_000, (16, 400)) / 100
