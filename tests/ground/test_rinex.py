import random

import numpy as np
import pytest

from ground.fit.gnss.rinex import WAVELENGTH_M, parse_rinex
from sim.errors import BadInputError

from .. import rtklib
from ..tracked import texts

SATELLITES = ["G03", "R07", *(f"G{number}" for number in range(10, 22))]


def header(*lines):
    return [f"{content:60}{label}" for content, label in (*lines, ("", "END OF HEADER"))]


def fields(types, epoch, index):
    """The third satellite has no code, and the fourth has lost lock."""
    range_m = 2e7 + 1000.125 * epoch + 1e5 * index
    code = "" if index == 2 else f"{range_m:14.3f} 7"
    known = {"C1": code, "L1": f"{-5 * range_m:14.3f}{5 if index == 3 else 4}7"}
    known |= {"C1C": known["C1"], "L1C": known["L1"]}
    return [f"{known.get(kind, f'{42.0:14.3f}'):16}" for kind in types]


def version_2():
    types = ["L2", "P2", "S1", "S2", "D1", "D2", "L1", "C2", "L5", "C5", "C1"]
    listed = "".join(f"{kind:>6}" for kind in types)
    lines = header(
        ("     2.11           OBSERVATION DATA    M (MIXED)", "RINEX VERSION / TYPE"),
        (f"{len(types):6d}{listed[:54]}", "# / TYPES OF OBSERV"),
        (f"{'':6}{listed[54:]}", "# / TYPES OF OBSERV"),
    )
    for epoch in range(3):
        names = "".join(SATELLITES).replace("G03", "  3")
        lines += [f" 99 12 31 23 59{10.5 * epoch:11.7f}  0 14{names[:36]}", " " * 32 + names[36:]]
        for index in range(len(SATELLITES)):
            row = fields(types, epoch, index)
            lines += ["".join(row[at : at + 5]).rstrip() for at in range(0, len(row), 5)]
        lines += [f"{'':28}4  1", f"{'an event':60}COMMENT"]
    return "\n".join([*lines, ""])


def version_3():
    types = [f"{kind}{band}" for band in ("2W", "2L", "5Q", "1C") for kind in "DSCL"]
    lines = header(
        ("     3.02           OBSERVATION DATA    M", "RINEX VERSION / TYPE"),
        (f"G   16 {' '.join(types[:13])}", "SYS / # / OBS TYPES"),
        (f"       {' '.join(types[13:])}", "SYS / # / OBS TYPES"),
        ("R    2 L1C C1C", "SYS / # / OBS TYPES"),
    )
    for epoch in range(3):
        lines.append(f"> 2019 04 20 00 00{10.5 * epoch:11.7f}  0 14")
        for index, name in enumerate(SATELLITES):
            row = fields(types if name[0] == "G" else ["L1C", "C1C"], epoch, index)
            lines.append(name + "".join(row).rstrip())
        lines += [f">{'':30}4  1", f"{'an event':60}COMMENT"]
    return "\n".join([*lines, ""])


@pytest.mark.parametrize("make", [version_2, version_3])
def test_a_mixed_file_with_events_and_long_lines_reads_as_in_rtklib(tmp_path, make):
    (tmp_path / "mixed.obs").write_text(make())
    theirs, seen = rtklib.observations(tmp_path / "mixed.obs"), parse_rinex(make(), "mixed")
    assert seen.code_m.shape == (3, 13)
    ours = np.stack([np.nan_to_num(seen.code_m), seen.carrier_m / WAVELENGTH_M, seen.lost_lock], 2)
    read = [[theirs[gps_s, name] for name in seen.names] for gps_s in seen.gps_s]
    assert np.abs(ours - read).max() < 1e-6
    assert seen.lost_lock.sum() == np.isnan(seen.code_m).sum() == 3


def test_version_4_reads_as_version_3_does():
    extra = f"{'https://doi.org/10.0/x':60}DOI\n{'':60}END OF HEADER"
    text = version_3().replace("3.02", "4.02").replace(f"{'':60}END OF HEADER", extra)
    text = text.replace("  0 14\n", f"  0 14{'':6}{1e-6:15.12f} 00000\n")  # clock, picoseconds
    new, old = parse_rinex(text, "new"), parse_rinex(version_3(), "old")
    np.testing.assert_equal(vars(new), vars(old))
    assert (new.other_systems, new.incomplete, new.half_cycles) == (3, 3, 0)


@pytest.mark.parametrize(("system", "behind_s"), [("GPS", 0), ("GAL", 0), ("GLO", 18), ("BDT", 14)])
def test_epochs_are_in_the_time_system_of_the_header(system, behind_s):
    def stamp(second):
        return f"  2019     4    20     0     0{second:13.7f}     {system}"

    times = header((stamp(0), "TIME OF FIRST OBS"), (stamp(21), "TIME OF LAST OBS"))
    seen = parse_rinex(version_3().replace(times[-1], "\n".join(times)), "timed")
    assert seen.gps_s[0] == 2049 * 604800 + 6 * 86400 + behind_s  # a Saturday of GPS week 2049


@pytest.mark.parametrize("make", [version_2, version_3])
@pytest.mark.parametrize("flags", "2367")
def test_a_carrier_that_may_be_off_by_half_a_cycle_is_left_out_and_counted(make, flags):
    seen = parse_rinex(make().replace("-100000000.00047", f"-100000000.000{flags}7"), "half")
    assert np.argwhere(np.isnan(seen.carrier_m)).tolist() == [[0, 0]]
    assert (seen.half_cycles, seen.code_m[0, 0]) == (1, 2e7)


def test_in_version_2_the_flag_reverses_the_wavelength_factor():
    factors = header(
        *((f, "WAVELENGTH FACT L1/2") for f in ("     1     1", "     2     1     1   G 3"))
    )
    text = version_2().replace(factors[-1], "\n".join(factors))
    seen = parse_rinex(text.replace("-100000000.00047", "-100000000.00067"), "squared")
    assert np.argwhere(np.isnan(seen.carrier_m)).tolist() == [[1, 0], [2, 0]]


def test_a_file_cut_anywhere_is_called_cut_short():
    text = texts()["receiver.rnx"]
    for end in [*range(100, 2500, 7), text.index(">", 5000), len(text) - 4]:
        with pytest.raises(BadInputError, match="cut short"):
            parse_rinex(text[:end], "cut")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("OBSERVATION", "NAVIGATION ", "line 1: this is not a RINEX observation"),
        ("3.02", "5.00", "version 2, 3 or 4"),
        ("G11", "G10", "line 10: G10 comes twice"),
        ("C1C L1C", "C1C L1W", "both code and carrier"),
        ("21.0000000", "10.5000000", "line 40: this epoch is not after"),
        ("20000000.000", "         nan", "line 7: this is not valid"),
        (" 0.0000000  0 14", " 0.0000000  0 13", "line 20: an epoch should begin"),
        (" 0.0000000  0 14", " 0.0000000  0 15", "line 21: the epoch before"),
        ("RINEX VERSION", "CRINEX VERS  ", "crx2rnx"),
    ],
)
def test_a_fault_is_named_with_its_line(old, new, said):
    with pytest.raises(BadInputError, match=said):
        parse_rinex(version_3().replace(old, new, 1), "bad")


@pytest.mark.parametrize("make", [version_2, version_3])
def test_damage_gives_observations_or_a_plain_refusal(make):
    chance, text, refused = random.Random(1), make(), 0
    for _ in range(400):
        at = chance.randrange(len(text))
        scrap = "".join(chance.choices("0123456789 -.>\nGé", k=chance.randrange(4)))
        try:
            seen = parse_rinex(text[:at] + scrap + text[at + chance.randrange(4) :], "damaged")
        except BadInputError:
            refused += 1
        else:
            assert not np.isinf(seen.code_m).any()
            assert (np.diff(seen.gps_s) > 0).all()
    assert 0 < refused < 400
