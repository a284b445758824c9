import pytest

import gert


@pytest.fixture
def read(tmp_path):
    """Write text or bytes to a file, and read it."""

    def reading(content, name="net.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gert.read_network(path, **options)

    return reading
