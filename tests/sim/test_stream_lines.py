import gzip

import pytest

from sim.textfile import LONGEST_LINE, UNREADABLE, stream_lines


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_lines_are_plain_and_their_sizes_add_up_to_the_file(tmp_path, encoding, ending, pack):
    lines = ["é\N{NO-BREAK SPACE}1", "", "x" * (2 * LONGEST_LINE + 5), "last"]
    data = ending.join(lines).encode(encoding)
    (tmp_path / "in").write_bytes(pack(data))
    sizes, read = zip(*stream_lines(tmp_path / "in"), strict=True)
    assert (read, sum(sizes)) == (("é 1", "", UNREADABLE, "last"), len(data))
