import pytest

from tests.traces.tracing import DEPOT, traced


@pytest.fixture(scope="session")
def depot(tmp_path_factory):
    """The depot's whole trace, which the other formats and the filters must match."""
    return traced(DEPOT, tmp_path_factory.mktemp("depot"))
