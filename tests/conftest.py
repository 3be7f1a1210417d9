import pytest


@pytest.fixture(autouse=True, scope="session")
def _stock_logs(tmp_path_factory):
    """Keep the folder that each stock `learn` makes among the tests' own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SB3_LOGDIR", str(tmp_path_factory.getbasetemp() / "sb3"))
        yield
