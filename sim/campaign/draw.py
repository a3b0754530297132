"""Draw the scenario of one run. It depends on the seed and the run's number, and nothing else."""

import tomllib
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ..design import flight_parameters
from ..errors import BadInputError
from ..mission import load_mission
from ..scenario.campaign import Dispersion
from ..scenario.explain import dotted_keys, suggestion
from ..scenario.mission import checked_scenario, schema_for
from ..scenario.parameters import checked_parameter, settable
from ..scenario.schema import LAST_DATE, Scenario
from ..scenario.write import resolved_toml
from ..streams import stream

_YEAR = timedelta(days=365)
_DIGITS = 6  # short enough to read in a run's file


def draw_run(scenario: Scenario, number: int) -> Scenario:
    """Return run `number` of a campaign, as an ordinary scenario with the campaign's demands."""
    values = tomllib.loads(resolved_toml(scenario))
    values["name"] = f"{scenario.name} run {number}"
    values["seed"] = seed = int(stream(scenario.seed, f"run {number}").integers(2**31))
    required = values["requirements"]
    for name, limit in values["campaign"].pop("requirements").items():
        required[name] = required.get(name, {}) | limit if isinstance(limit, dict) else limit
    schema = schema_for(load_mission(scenario.mission))
    derived = {
        "spacecraft.centre_of_pressure_m": scenario.spacecraft.box_centre_m,
        "orbit.inclination_deg": scenario.orbit.mean_inclination_deg,
    }
    for name, how in scenario.campaign.dispersions.items():
        section, _, leaf = name.rpartition(".")
        if section != "parameters" and name not in dotted_keys(schema):
            cure = suggestion(name, schema)
            raise BadInputError(f"campaign.dispersions: {name}: unknown key; {cure}")
        if how is None:
            continue
        try:
            if section == "parameters":
                values.setdefault(section, {})[leaf] = _parameter(scenario, leaf)
            table = values.get(section) if section else values
            if not isinstance(table, dict) or section == "campaign" or name == "seed":
                raise ValueError("this key cannot be dispersed")
            if section == "orbit" and leaf in scenario.orbit.unused_keys():
                raise ValueError("the orbit is given in another way, so this key is not in use")
            table[leaf] = _draw(how, table.get(leaf, derived.get(name)), stream(seed, name))
        except (ValueError, OverflowError) as error:
            raise BadInputError(f"campaign.dispersions: {name}: {error}") from None
    # A season that the field model does not reach is flown a year earlier.
    if (
        LAST_DATE
        <= values["epoch"] + timedelta(seconds=scenario.duration_s)
        < LAST_DATE + 2 * _YEAR
    ):
        values["epoch"] -= _YEAR
    try:
        return checked_scenario(values, lambda _: f"run {number}")
    except BadInputError as error:
        raise BadInputError(f"{error}\nNarrow that key in campaign.dispersions.") from None


def _parameter(scenario: Scenario, name: str) -> Any:
    """Return the value that a flight parameter has in the scenario, or raise ValueError."""
    dictionary = load_mission(scenario.mission).dictionary
    default = settable(dictionary).get(name, {}).get("default")
    return checked_parameter(dictionary, name, flight_parameters(scenario).get(name, default))


def _draw(how: Dispersion, value: Any, random: np.random.Generator) -> Any:
    low, high, sigma = how.low or 0.0, how.high or 0.0, how.sigma or 0.0
    if isinstance(value, datetime):
        if how.distribution != "shift":
            raise ValueError('a date takes the distribution "shift", in days')
        return value + timedelta(days=random.uniform(low, high))
    if value is None and how.distribution != "uniform":
        raise ValueError('it has no value to vary about; give it one, or use "uniform"')
    centre = np.array(0.0 if value is None else value)
    if centre.dtype.kind not in "if":
        raise ValueError("only numbers, lists of numbers and the epoch can be dispersed")
    if how.distribution.startswith("any-") and centre.shape != (3,):
        raise ValueError(f"{how.distribution} needs a list of three numbers")

    match how.distribution:
        case "uniform":
            drawn = random.uniform(low, high, centre.shape)
        case "shift":
            drawn = centre + random.uniform(low, high, centre.shape)
        case "normal":
            drawn = centre + sigma * random.standard_normal(centre.shape)
        case "scale":
            drawn = centre * np.exp(sigma * random.standard_normal(centre.shape))
        case "any-direction":
            drawn = _any_rotation(random).apply(centre)
        case "any-attitude":
            drawn = _any_rotation(random).as_euler("ZYX", degrees=True)
    if centre.ndim == 2:
        drawn = np.triu(drawn) + np.triu(drawn, 1).T
    if centre.dtype.kind == "i":
        return np.vectorize(round, otypes=[object])(drawn).tolist()
    return np.vectorize(lambda x: float(f"{x:.{_DIGITS}g}"))(drawn).tolist()


def _any_rotation(random: np.random.Generator) -> Rotation:
    return Rotation.from_quat(random.standard_normal(4))
