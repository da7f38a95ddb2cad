import pytest

from ammd_opt.formats import read


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as a file."""

    def load(content, name="input", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load
