"""IAGA's files, the truth's field from them and after 2030, and runs as late as 2050."""

import json
import random
import shlex
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from ppigrf.ppigrf import shc_fn

from ground.bench import Bench
from ground.calibration.samples import read_samples
from ground.export.commands import as_toml
from ground.export.field_model import field_model_commands
from ground.replay import replay
from ground.run.runner import run
from hil.interpreter import find_micropython
from sim.advice import advice
from sim.environment.coefficients import parse_coefficients, read_coefficients, rms_difference_nt
from sim.environment.field import field_earth_t
from sim.errors import BadInputError
from sim.scenario import load_scenario
from sim.scenario.load import read_stored
from sim.scenario.write import resolved_toml

from ..fields import carried_on_nt, igrf_nt, later_model, ppigrf_nt, shc_text, txt_text
from ..flying import IN_SUNLIGHT, ON_TARGET
from ..ground.command import in_process
from ..ground.consoles import started

SHC, TXT = shc_text(later_model()), txt_text(later_model())
MODEL = parse_coefficients(SHC, "test")


@pytest.fixture
def file(tmp_path):
    (tmp_path / "New Model.shc").write_text(SHC, "utf-8")
    return tmp_path / "New Model.shc"


def scenario_with(file, more=""):
    text = f"extends = 'one-face'\nepoch = 2049-06-01\nenvironment.field_model = '{file.name}'\n"
    (path := file.with_name("late.toml")).write_text(text + more, "utf-8")
    return path


def test_the_published_shc_file_reads_as_ppigrf_reads_it():
    model = read_coefficients(Path(shc_fn))
    assert model.years == tuple(range(2000, 2031, 5))
    assert np.array_equal(model.values_nt, [igrf_nt(year) for year in range(2000, 2031, 5)])
    assert parse_coefficients(model.shc(), "again") == model


@pytest.mark.parametrize("text", [SHC, TXT], ids=["shc", "txt"])
@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text,
        lambda text: f"IGRF 15, as received\n\n{text.upper()}\nEnd of file\n",
        lambda text: "\n".join(",".join(line.split()) + ",," for line in text.splitlines()),
        lambda text: "\n".join(";".join(n.split()) for n in text.replace(".", ",").splitlines()),
        lambda text: "\n".join("\t".join(n.split()) for n in text.replace(".", ",").splitlines()),
        lambda text: text.replace(" -", " \N{MINUS SIGN}"),
    ],
    ids=["plain", "titled", "commas", "semicolons", "tabs", "minus signs"],
)
def test_both_layouts_give_the_same_however_they_are_saved(text, saved):
    model = parse_coefficients(saved(text), "test")
    assert model.years == (2025, 2030, 2045, 2050)
    assert model.values_nt == pytest.approx(np.array([*later_model().values()]), abs=1e-6)


def test_a_model_of_lower_degree_has_zeros_above():
    text = "\n".join(SHC.replace("1  13 ", "1  10 ").splitlines()[: 3 + 120])
    assert parse_coefficients(text, "test").at(2030) == pytest.approx(
        np.pad(igrf_nt(2030)[:120], (0, 75))
    )


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("time,x\n1,2\n", "no header of a field model"),
        (SHC[: SHC.index("\n13  13")], r"lacks g\(13,13\); is the file cut short"),
        (TXT[: TXT.index("\ng  9  0")], r"lacks g\(9,0\)"),
        (SHC[:-12], "line 198: it has 3 values, and the header 4"),
        (SHC + SHC.splitlines()[5], r"line 199: h\(1,1\) is given twice"),
        (SHC.replace("\n 2  -2", "\n 2  -3"), r"h\(2,3\) is no term"),
        (TXT.replace("\ng  2  0", "\nx  2  0"), "line 7: it should be a coefficient's row"),
        (SHC.replace("-29350.00", "nan"), "line 4: 'nan' is not a number"),
        (SHC.replace("-29350.00", "-29.35"), "main field, in nT"),
        (SHC.replace("1  13 4 2", "1  20 4 2"), "degrees are 1 to 20"),
        (SHC.replace("1  13 4 2", "1  13 4 6"), "spline of order 6"),
        (SHC.replace("1  13 4 2", "1  13 5 2"), "it has 4 epochs, and the header 5"),
        (SHC.replace(" 2030.0 2045.0", " 2045.0 2030.0"), "rising order"),
        (shc_text({2025: igrf_nt(2025)}), "two epochs or more"),
        (shc_text(dict.fromkeys(range(2000, 2040), igrf_nt(2025))), "over 30 epochs"),
        (TXT.replace("2045-50", "2050.0"), "secular variation's years"),
    ],
    ids=lambda value: value[:30] if len(value) < 60 else "",
)
def test_a_bad_file_is_refused_with_its_cause(text, said):
    with pytest.raises(BadInputError, match=said):
        parse_coefficients(text, "test")


@pytest.mark.parametrize("text", [SHC, TXT], ids=["shc", "txt"])
def test_a_row_that_is_lost_doubled_or_mangled_is_never_read_past(text):
    draw = random.Random(1)
    for _ in range(60):
        lines = text.splitlines()
        words = lines[at := draw.randrange(3, len(lines))].split()
        words[draw.randrange(len(words))] = draw.choice(["", "x", "1 1", "1e999", "٣", "-"])
        lines[at : at + 1] = draw.choice([[], [lines[at]] * 2, [" ".join(words)]])
        with pytest.raises(BadInputError):
            parse_coefficients("\n".join(lines), "test")


def test_the_truth_carries_on_the_last_trend_of_ppigrf(capsys):
    places_m, expected_nt = carried_on_nt(date := datetime(2050, 12, 31))
    found_nt = 1e9 * field_earth_t(places_m, date.replace(tzinfo=UTC))
    assert found_nt == pytest.approx(expected_nt, abs=1.0)
    assert not capsys.readouterr().out  # where ppigrf would complain


def test_the_truth_of_a_file_is_what_ppigrf_makes_of_it(file):
    places_m, expected_nt = ppigrf_nt(date := datetime(2047, 3, 1), file)
    found_nt = 1e9 * field_earth_t(places_m, date.replace(tzinfo=UTC), TXT)
    assert found_nt == pytest.approx(expected_nt, abs=0.3)
    misses_nt = np.linalg.norm(expected_nt - carried_on_nt(date)[1], axis=1)
    igrf = read_coefficients(Path(shc_fn))
    assert rms_difference_nt(MODEL.at(2047.16), igrf.at(2047.16), 6871e3) == pytest.approx(
        np.sqrt(np.mean(misses_nt**2)),
        rel=0.2,  # of 40 places
    )


def test_a_scenario_keeps_its_model_when_the_file_is_gone(file):
    scenario = load_scenario(path := scenario_with(file))
    file.unlink()
    (stored := file.with_name("stored.toml")).write_text(resolved_toml(scenario), "utf-8")
    for kept in (load_scenario(stored), read_stored(stored.read_text("utf-8"))):
        assert parse_coefficients(kept.environment.field_model, "kept") == MODEL
    with pytest.raises(BadInputError, match=r"late.toml: environment.field_model: cannot read"):
        load_scenario(path)
    with pytest.raises(BadInputError, match=r"field_model: .*no header"):
        load_scenario("one-face", [r'environment.field_model="a\nb"'])


def test_a_run_is_warned_of_an_extrapolated_field_and_of_an_outdated_onboard_one(file):
    def said(*given):
        return [line[:23] for line in advice(load_scenario(*given)) if "field" in line]

    uplink = as_toml(field_model_commands(MODEL)[0])
    assert said("one-face", ["epoch=2029-12-31"]) == []
    assert said("one-face", ["epoch=2029-12-31T20:00:00Z"]) == ["IGRF-14 covers 2000 to "]
    assert said(scenario_with(file)) == ["The on-board IGRF-14 is"]
    assert said(scenario_with(file, uplink)) == []
    assert said(scenario_with(file, uplink), ["epoch=2050-06-01"]) == ["The field model covers "]


def test_the_command_writes_what_a_console_and_a_scenario_take(file):
    done = in_process("export", "field-model", str(file), cwd=file.parent)
    expected = field_model_commands(MODEL)[0]
    lines = [shlex.split(line) for line in done.stdout.splitlines()[1:]]
    assert [(words[2], dict(word.split("=") for word in words[3:])) for words in lines] == [
        (each["name"], {name: str(value) for name, value in each["args"].items()})
        for each in expected
    ]
    toml = in_process("export", "field-model", str(file), "--toml", cwd=file.parent).stdout
    commands = load_scenario(scenario_with(file, toml)).commands
    assert [{"name": each.name, "args": each.args} for each in commands] == expected
    old = Path(shc_fn).with_name("IGRF13.shc")
    told = in_process(
        "export", "field-model", str(old), "--date=2031-01-01", "--json", cwd=file.parent
    )
    assert len(json.loads(told.stdout)["warnings"]) == 2


@pytest.mark.parametrize(
    ("columns", "date", "said"),
    [
        (later_model(5.0), None, "refuses one over 2,000"),
        ({2025: igrf_nt(2025), 2026: igrf_nt(2030)}, None, "changes too fast"),
        ({1990: igrf_nt(1990), 1995: igrf_nt(1995)}, None, "give --date"),
        (later_model(), datetime(2051, 1, 1, tzinfo=UTC), "from 2000 to 2050"),
    ],
)
def test_no_commands_are_made_of_a_model_that_cannot_serve(columns, date, said):
    with pytest.raises(BadInputError, match=said):
        field_model_commands(parse_coefficients(shc_text(columns), "test"), date)


@pytest.mark.long
def test_an_uplink_restores_the_estimate_when_the_true_field_is_not_the_onboard_one(file):
    def knowledge_deg(name, more):
        scenario = load_scenario(
            scenario_with(file, more),
            ["duration_h=6", "station.latitude_deg=80", "station.longitude_deg=-80"],
        )
        return run(scenario, file.parent / name).summary["knowledge_rms_deg"]

    uplink = as_toml(field_model_commands(MODEL)[0])
    outdated, uplinked = knowledge_deg("outdated", ""), knowledge_deg("uplinked", uplink)
    assert uplinked < 0.7 * outdated
    file.unlink()
    assert replay(file.parent / "uplinked")["identical"]
    stored = read_samples(file.parent / "uplinked", None).field_model  # as a calibration gets it
    assert parse_coefficients(stored, "stored") == MODEL


@pytest.mark.long
def test_the_board_and_single_precision_take_the_uplink_in_2049(file, need):
    need(find_micropython(), "micropython")
    histories = []
    for boards, precision in (((), "double"), (["emulated"], "double"), ((), "single")):
        settings = [*ON_TARGET, IN_SUNLIGHT, f"computer.precision={precision}"]
        with Bench(scenario_with(file), settings, boards=boards) as bench:
            bench.step(150)
            for each in field_model_commands(MODEL)[0]:
                bench.send(each["name"], **each["args"])
            bench.step(30)
            bench.reboot()
            bench.step(300)
            assert [event.detail for event in bench.events("field_model")] == ["uplinked"] * 2
            histories.append(bench.history("housekeeping.dipole_am2")[1])
    double, board, single = histories
    assert (np.array_equal(double, board), double.any(), single.any()) == (True, True, True)


@pytest.mark.long
def test_the_worst_model_that_is_accepted_does_not_lose_the_satellite(tmp_path):
    """All of its error is in g(1,1), which turns the field the most."""
    wrong = {year: igrf_nt(year) + np.pad([1400.0], (1, 193)) for year in (2025, 2030)}
    uplink = as_toml(field_model_commands(parse_coefficients(shc_text(wrong), "test"))[0])
    (file := tmp_path / "wrong.toml").write_text(f"extends = 'one-face'\n{uplink}", "utf-8")
    with Bench(file) as bench:
        bench.step(6 * 3600)
        assert [event.detail for event in bench.events("field_model")] == ["uplinked"]
        assert "safe" not in [event.detail for event in bench.events("mode_entered")]
        bench.send("field_model_drop")


@pytest.mark.long
def test_a_console_in_2050_warns_and_serves(tmp_path):
    with started(tmp_path / "session", "--sim", "one-face", "--set", "epoch=2050-12-01") as web:
        assert web.get("status")["now_utc"].startswith("2050-12-01")
    assert "the field is extrapolated" in web.said
