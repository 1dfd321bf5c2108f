import pytest
from links_support import open_market


@pytest.fixture
def market(desk):
    open_market(desk)
    return desk
