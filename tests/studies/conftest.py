import pytest

from tests.studies.nets import MACHINE


@pytest.fixture
def machine(tmp_path):
    path = tmp_path / "machine.yaml"
    path.write_text(MACHINE, encoding="utf-8")
    return path
