import pytest

from hil.build import install_directly
from hil.emulated.board import EmulatedBoard
from hil.interpreter import find_micropython
from sim.scenario import Scenario

from .flying import Flying


@pytest.fixture(autouse=True)
def keys_stay_here(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "settings"))


@pytest.fixture(scope="session")
def micropython(need):
    return need(find_micropython(), "micropython")


@pytest.fixture
def blank(micropython):
    """An emulated board with nothing on it, not yet powered."""
    with EmulatedBoard() as board:
        yield board


@pytest.fixture
def board(blank):
    install_directly(blank.flash, Scenario())
    blank.power_on()
    return blank


@pytest.fixture
def flying(micropython, tmp_path):
    """A board that will fly by itself, from the first second that it is run."""
    with Flying(tmp_path) as satellite:
        yield satellite
