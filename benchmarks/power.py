"""The balance of power and the temperatures, from the truth model on prescribed attitudes."""

import time
from collections.abc import Iterable
from itertools import islice

import numpy as np

from flight.interface import DRIVE_FULL_SCALE, DUST_SENSORS_ON, GPS_ON, SAIL_BOARD_ON
from sim import ephemeris
from sim.arrays import Floats
from sim.ephemeris import Ephemeris
from sim.power.balance import orbit_balance
from sim.power.prescribed import HOLDING, Case, attitudes, fly, relit
from sim.power.sizing import design
from sim.power.system import COLUMNS, PowerSystem
from sim.scenario import Scenario, load_scenario
from sim.streams import stream

# The Sun at its nearest and farthest, and at its furthest to each side of a noon orbit.
EPOCHS = ("2027-01-03", "2027-02-12", "2027-07-04", "2027-10-25")
BLOCKS = 18  # three days
SETTLED_S = 86400
SATELLITES = 60
OBSERVING = GPS_ON | DUST_SENSORS_ON


# Each with the sunlit power that the IDEA report requires for that mode, if it has one.
CASES = {
    "one-face": (Case("one-face", OBSERVING, HOLDING), 54.0),
    "two-face": (Case("two-face", OBSERVING, HOLDING), 54.0),
    "one-face, dust sensors off": (Case("one-face", GPS_ON, HOLDING), None),
    "deorbit, sail board off": (Case("deorbit", 0, HOLDING), None),
    "deorbit, sail board on": (Case("deorbit", SAIL_BOARD_ON, HOLDING), 57.2),
    "tumbling at 10°/s, full drive": (Case("tumbling", GPS_ON, DRIVE_FULL_SCALE, 10.0), 46.5),
    "tumbling at 0.1°/s, no drive": (Case("tumbling", GPS_ON, 0, 0.1), None),
}
# Sunlight, Earth infrared, albedo, load inside, attitude, and the report's interior.
EXTREMES = {
    "cold": (1309.0, 140.0, 0.15, 23.05, Case("tumbling", 0, 0, 10.0), "−1.7 to 11.5"),
    "hot": (1399.0, 265.0, 0.6, 29.05, Case("two-face", 0), "15.0 to 39.8"),
}


def other_satellite(number: int) -> Scenario:
    """Return a box of 10 to 50 kg in a near-polar orbit, with no key of power or heat."""
    random = stream(number, "box")
    mass_kg = random.uniform(10, 50)
    size_m = np.cbrt(mass_kg / random.uniform(200, 1000)) * random.uniform(0.6, 1.5, 3)
    settings = {
        "epoch": EPOCHS[number % len(EPOCHS)],
        "spacecraft.mass_kg": mass_kg,
        "spacecraft.size_m": size_m.tolist(),
        "orbit.altitude_km": random.uniform(600, 900),
        "orbit.inclination_deg": random.uniform(80, 100),
        "orbit.descending_node_h": random.uniform(0, 24),
    }
    return load_scenario("one-face", [f"{k}={v}" for k, v in settings.items()])


def _blocks(scenario: Scenario, count: int = BLOCKS) -> list[Ephemeris]:
    return list(islice(ephemeris.blocks(scenario), count))


def _settled(scenario: Scenario, run: dict[str, Floats]) -> dict[str, Floats]:
    """Keep the whole orbits that follow the first day."""
    orbit_s = 2.0 * np.pi / scenario.orbit.rate_rad_s
    kept = round((len(run["charge"]) - SETTLED_S) // orbit_s * orbit_s)
    return {name: column[-kept:] for name, column in run.items()}


def _span(values: Iterable[float | Floats], digits: int = 1) -> str:
    joined = np.hstack(list(values))
    low, high = (f"{x:.{digits}f}".replace("-", "−") for x in (joined.min(), joined.max()))
    return low if low == high else f"{low} to {high}"


def _table(header: list[str], rows: list[list[str]]) -> None:
    lines = ["| " + " | ".join(row) + " |" for row in (header, *rows)]
    print(lines[0], "|---" * len(header) + "|", *lines[1:], "", sep="\n")


def _panels(runs: list[dict[str, Floats]]) -> str:
    return _span((run[name] for run in runs for name in COLUMNS[-7:-1]), 0)


def idea() -> None:
    seasons = [load_scenario("one-face", [f"epoch={epoch}"]) for epoch in EPOCHS]
    orbits = [(scenario, _blocks(scenario)) for scenario in seasons]
    real, sunlit = [], []
    for name, (case, required_w) in CASES.items():
        runs = [_settled(s, fly(s, case, blocks)) for s, blocks in orbits]
        array_w = np.array([run["array_w"].mean() for run in runs])
        load_w = np.array([run["load_w"][run["load_w"] > 0].mean() for run in runs])
        down = [100 * np.mean(run["load_w"] == 0) for run in runs]
        depth = f"{100 - 100 * min(run['charge'].min() for run in runs):.0f}"
        watts = [_span(column) for column in (array_w, load_w, array_w - load_w)]
        heat = [_span(run["interior_c"] for run in runs), _panels(runs)]
        real.append([name, *watts, depth, _span(down, 0), *heat])
        if required_w:
            lit_w = array_w / [run["sunlit"].mean() for run in runs]
            quick_w = (orbit_balance(s, case.attitude).sunlit_mean_w for s in seasons)
            sunlit.append(
                [name, f"{required_w}", _span(lit_w), _span(lit_w - required_w), _span(quick_w)]
            )
    print("IDEA, over the second and third days at each of four seasons:\n")
    names = ["Array W", "Load W", "Balance W", "Deepest discharge %", "Bus down %"]
    _table(["Case", *names, "Interior °C", "Faces °C"], real)
    print("Sunlit means, beside the IDEA report's budget with everything on:\n")
    _table(["Case", "Required W", "Array W", "Margin W", "Array by `orbit_balance` W"], sunlit)


def extremes() -> None:
    rows = []
    for name, (light_w_m2, infrared_w_m2, albedo, load_w, case, printed) in EXTREMES.items():
        settings = [f"thermal.earth_infrared_w_m2={infrared_w_m2}", f"thermal.albedo={albedo}"]
        settings += ["power.transmitter_w=0", "power.bench_supply=true", "power.initial_charge=1"]
        others_w = design(Scenario()).load_w(0) - design(Scenario()).processor_w
        scenario = load_scenario("one-face", [*settings, f"power.processor_w={load_w - others_w}"])
        blocks = [relit(scenario, block, light_w_m2) for block in _blocks(scenario)]
        run = _settled(scenario, fly(scenario, case, blocks))
        rows.append([name, _span([run["interior_c"]]), printed, _panels([run])])
    print("The IDEA report's thermal cases, on a bench supply:\n")
    _table(["Case", "Interior °C", "The report's °C", "Faces °C"], rows)


def others() -> None:
    groups = {
        "cubesat-3u": [load_scenario("cubesat-3u", [f"epoch={EPOCHS[0]}"])],
        f"{SATELLITES} random boxes": [other_satellite(n) for n in range(SATELLITES)],
    }
    rows = []
    for name, scenarios in groups.items():
        runs = [_settled(s, fly(s, CASES["one-face"][0], _blocks(s, 8))) for s in scenarios]
        ratio = _span((run["array_w"].mean() / run["load_w"].mean() for run in runs), 2)
        rows.append([name, ratio, _span(run["interior_c"] for run in runs), _panels(runs)])
    print("Other satellites in one-face, with no key of power or heat, after the first day:\n")
    _table(["Satellite", "Array over load", "Interior °C", "Faces °C"], rows)


def speed() -> None:
    scenario = Scenario()
    (block,), system = _blocks(scenario, 1), PowerSystem(scenario)
    states, times_s = list(attitudes(scenario, CASES["one-face"][0], block)), []
    for _ in range(15):
        start_s = time.process_time()
        system.enter(block)
        for row, state in enumerate(states):
            system.advance(row, state, OBSERVING, (100, -200, 300), scenario.torquers.pulse_s)
        times_s.append((time.process_time() - start_s) / len(states))
    print(f"A second of the model takes {1e6 * np.median(times_s):.1f} µs, `enter` included.")


if __name__ == "__main__":
    idea()
    extremes()
    others()
    speed()
