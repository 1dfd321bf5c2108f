import pytest
from services.clearing.scenes import open_house

from support import Desk


@pytest.fixture
def desk(tmp_path):
    """Monday 1 June 2026 at 07:00: a house with no cap, three members, and gilts A and B at par."""
    desk = Desk(tmp_path / "market")
    open_house(desk)
    desk.run("07:00")
    yield desk
    faults = desk.faults()
    desk.close()
    assert faults == []
