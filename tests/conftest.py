import pytest


@pytest.fixture(autouse=True, scope="session")
def scratch_kernel_cache(tmp_path_factory):
    """Keeps the tests out of the user's cache. Parallel test workers share one folder."""
    folder = tmp_path_factory.getbasetemp()
    if folder.name.startswith("popen-"):
        folder = folder.parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PETRIMAINT_CACHE", str(folder / "kernels"))
        yield
