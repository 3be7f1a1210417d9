import os

import pytest

# Test workers share the cores, so a thread that spun while it waited would hold up another's.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")


@pytest.fixture(autouse=True, scope="session")
def _stock_logs(tmp_path_factory):
    """Keep the folder that each stock `learn` makes among the tests' own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SB3_LOGDIR", str(tmp_path_factory.getbasetemp() / "sb3"))
        yield
