"""What extrapolating the field costs: past trends against the field that came, and in pointing."""

import statistics
import tempfile
from pathlib import Path

from ppigrf.ppigrf import read_shc

from ground.export.commands import as_toml
from ground.export.field_model import field_model_commands
from ground.run.runner import run
from sim.environment.coefficients import (
    REFERENCE_RADIUS_M,
    TERMS,
    Coefficients,
    field_coefficients,
    igrf_14_file,
    rms_difference_nt,
)
from sim.scenario import load_scenario

HEIGHT_M = 500e3
SEEDS = range(101, 106)


def history() -> dict[int, list[float]]:
    g, h = read_shc(igrf_14_file())
    return {at.year: [(h if m < 0 else g)[n, abs(m)][at] for n, m in TERMS] for at in g.index}


def miss_nt(past: dict[int, list[float]], last: int, years: int) -> list[float]:
    """Return the field that came, less the trend of the five years to `last` carried on."""
    trend = Coefficients((last - 5, last), (tuple(past[last - 5]), tuple(past[last])))
    return [a - b for a, b in zip(past[last + years], trend.at(last + years), strict=True)]


def surprising_model() -> Coefficients:
    """Return a field that departs from IGRF-14 after 2030 as the real one did after 2005."""
    past, igrf, ahead = history(), field_coefficients(None), range(0, 25, 5)
    columns = [
        tuple(a + b for a, b in zip(igrf.at(2030 + n), miss_nt(past, 2005, n), strict=True))
        for n in ahead
    ]
    return Coefficients(tuple(2030.0 + n for n in ahead), tuple(columns))


def main() -> None:
    past, zero = history(), [0.0] * len(TERMS)
    print("| Years on | At 500 km, nT RMS: least, most | At the surface: most |\n|---|---|---|")
    for years in (5, 10, 20):
        misses = [miss_nt(past, last, years) for last in range(1965, 2010, 5)]
        high = [rms_difference_nt(each, zero, REFERENCE_RADIUS_M + HEIGHT_M) for each in misses]
        low = max(rms_difference_nt(each, zero) for each in misses)
        print(f"| {years} | {min(high):.0f}, {max(high):.0f} | {low:.0f} |")
    model = surprising_model()
    truth, uplink = "[environment]\nfield_model = 'new.shc'\n", field_model_commands(model)[0]
    cases = {"IGRF-14 is true": "", "it is not": truth, "uplinked": truth + as_toml(uplink)}
    print("\n| In 2050 | Knowledge, ° RMS | Pointing, ° at most |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "new.shc").write_text(model.shc(), "utf-8")
        for number, (label, text) in enumerate(cases.items()):
            file = folder / f"{number}.toml"
            file.write_text(f"extends = 'one-face'\nepoch = 2050-01-01\n{text}", "utf-8")
            settings = ["station.latitude_deg=80", "station.longitude_deg=-80"]  # an early pass
            runs = [
                run(load_scenario(file, [*settings, f"seed={seed}"]), folder / f"{number}-{seed}")
                for seed in SEEDS
            ]
            knowledge, pointing = (
                statistics.median(each.summary[key] for each in runs)
                for key in ("knowledge_rms_deg", "pointing_max_deg")
            )
            print(f"| {label} | {knowledge:.2f} | {pointing:.1f} |", flush=True)


if __name__ == "__main__":
    main()
