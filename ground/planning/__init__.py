"""Manoeuvres and their propellant: one function for each `ideasat plan` command but `dive`."""

from .correction import plan_correction
from .geo import plan_geo
from .hohmann import Engine, plan_hohmann, plan_reboost
from .lambert import plan_lambert
from .rendezvous import plan_rendezvous
from .sso import plan_sso
from .swing_by import plan_swing_by
from .voyage import plan_voyage

__all__ = [
    "Engine",
    "plan_correction",
    "plan_geo",
    "plan_hohmann",
    "plan_lambert",
    "plan_reboost",
    "plan_rendezvous",
    "plan_sso",
    "plan_swing_by",
    "plan_voyage",
]
