import pytest


@pytest.fixture
def write(tmp_path):
    """Write text or bytes, with line ends untouched, and return the path."""

    def write(content, name="strata.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
