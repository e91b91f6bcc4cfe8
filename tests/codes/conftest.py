import pytest

from gen.store.load import load_code


@pytest.fixture
def load(tmp_path):
    """Load a file with this content, and with no extension to go by."""

    def run(content, **options):
        file = tmp_path / "my code"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_code(file, **options)

    return run
