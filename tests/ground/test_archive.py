import sqlite3

import pytest

from ground.archive import Archive
from ground.link.station import CommandRecord
from sim.errors import BadInputError
from tests.ground.dictionaries import IDEA, packet_of


def parameter(serial, value):
    data = packet_of(IDEA, "parameter", 1000, serial, parameter=1, value=value)
    return data[:2] + b"\xc0\0" + data[4:]  # all with one count


def test_it_keeps_each_packet_once_and_reads_by_its_own_dictionary(tmp_path):
    path = tmp_path / "a #?%.sqlite"
    with Archive.create(path) as archive:
        # The same time and count come round again after a reboot or a clock that is set back.
        archive.add([parameter(8, 3.5), parameter(7, 2.5), parameter(8, 3.5), b"\0\5\0\0\0\0x"])
    with sqlite3.connect(path) as raw:
        raw.execute("""UPDATE dictionary SET json = replace(json, '"value"', '"older_name"')""")
    with Archive.open(path) as archive:
        assert (archive.count(), archive.count("parameter"), archive.count("event")) == (3, 2, 0)
        assert archive.columns("parameter")["older_name"].tolist() == [2.5, 3.5]


def test_it_keeps_each_commands_latest_status():
    record = CommandRecord(0, "uplink", 0, "no_op'); DROP TABLE commands; --", b"\1")
    with Archive.create(None) as archive:
        archive.log([record])
        record.status, record.sent_s = "done", 12
        archive.log([record])
        assert archive.commands() == [record]


@pytest.mark.parametrize(
    ("name", "told"), [("text", "not an"), ("absent", "not an"), ("newer", "newer ideasat")]
)
def test_a_foreign_or_newer_archive_is_refused(tmp_path, name, told):
    (tmp_path / "text").write_text("not a database, however long it may be")
    with sqlite3.connect(tmp_path / "newer") as raw:
        raw.execute("PRAGMA user_version = 99")
    with pytest.raises(BadInputError, match=told):
        Archive.open(tmp_path / name)
