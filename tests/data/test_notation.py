import pytest

from esurge_py.data.options import DataOptions
from esurge_py.data.reader import parse_data
from esurge_py.data.writers import format_simulated


@pytest.mark.parametrize(
    ("options", "events", "occasions"),
    [
        ({}, "100011", 6),
        ({"lead_in": True}, ".100011", 6),
        ({"live_dead": True}, "1012", 3),
        ({"live_dead": True, "lead_in": True}, ".1012", 3),
    ],
)
def test_records_become_events_and_are_written_back(options, events, occasions):
    data = parse_data(b"100011 2;", "test.inp", DataOptions(**options))
    assert data.text(0) == events
    assert data.notation.written_occasions(data.occasions) == occasions
    assert format_simulated(data, "by hand").splitlines()[1:] == ["100011 2;"]
