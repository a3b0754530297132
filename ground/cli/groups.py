"""The groups of analysis commands, each of which has a file of its own."""

from . import calibrate as calibration
from . import debris as science
from . import decay, dive, fit, lifetime, planning, simulate, simulate_doppler
from .terminal import group

orbit = group("Work out what becomes of an orbit.", "ideasat orbit lifetime mission")
orbit.command("decay")(decay.command)
orbit.command("fit")(fit.command)
orbit.command("lifetime")(lifetime.command)
orbit.command("simulate")(simulate.command)
orbit.command("simulate-doppler")(simulate_doppler.command)

plan = group("Plan manoeuvres and their propellant.", "ideasat plan sso --altitude-km 700")
plan.command("dive")(dive.command)
plan.add_typer(planning.app)

calibrate = group(
    "Learn a sensor's errors from flight data.", "ideasat calibrate magnetometer runs/mission-1"
)
calibrate.command("magnetometer")(calibration.magnetometer)

debris = group("Turn dust strikes into science.", "ideasat debris flux runs/two-days-1")
debris.command("flux")(science.flux)
debris.command("risk")(science.risk)
debris.command("breakup")(science.breakup)
debris.command("simulate")(science.simulate)
