"""Say where a forecast is less than it seems."""

from sim.orbit.start import TLE_LIFE
from sim.orbit.tle import parse_element_sets
from sim.scenario import Scenario

from .find import Forecast

_THICK_AIR_KM = 600.0  # lower down, a wrong drag moves a pass by many seconds within the week


def doubts(scenario: Scenario, forecast: Forecast) -> list[str]:
    found = []
    if forecast.reentered:
        found.append(f"The satellite re-enters at {forecast.end:%Y-%m-%d %H:%M} UTC.")
    if scenario.orbit.tle is not None:
        epoch = parse_element_sets(scenario.orbit.tle, "orbit.tle")[0].epoch
        if (age := max(abs(forecast.start - epoch), abs(forecast.end - epoch))) > TLE_LIFE:
            found.append(
                f"The forecast goes {age.days} days from the TLE's epoch, where the TLE no longer "
                "gives the satellite's place in its orbit."
            )
        if scenario.environment.drag and scenario.orbit.perigee_km < _THICK_AIR_KM:
            found.append(
                "The TLE gives only the start. Drag then follows spacecraft.mass_kg, size_m and "
                "environment.f107_sfu; unless those are right, times can be minutes out in a week."
            )
    return found
