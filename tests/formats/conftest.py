import pytest

from ammd_opt.core.errors import InputError
from ammd_opt.formats import read


@pytest.fixture
def load(tmp_path):
    """Read text or bytes as a file."""

    def load(content, name="input", **options):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(path, **options)

    return load


@pytest.fixture
def refusal(load):
    """The message with which text or bytes are refused."""

    def refusal(content, name="input", **options):
        with pytest.raises(InputError) as caught:
            load(content, name, **options)
        return str(caught.value)

    return refusal


@pytest.fixture
def advised(load, refusal):
    """Check that a refusal names these flags, and read the file with them."""

    def advised(content, advice, name="input", **options):
        assert advice in refusal(content, name, **options)
        for flag in advice.split("--")[1:]:
            keyword, _, value = flag.strip().partition(" ")
            options[keyword.replace("-", "_")] = value.strip("'") or True
        return load(content, name, **options)

    return advised
