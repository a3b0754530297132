"""Tell a scenario's own drag sail from the one that it has only by default, which is IDEA's."""

from sim.scenario import Scenario

_IDEA = Scenario()


def is_idea(scenario: Scenario) -> bool:
    return scenario.mission == _IDEA.mission and all(
        getattr(scenario.spacecraft, name) == getattr(_IDEA.spacecraft, name)
        for name in ("mass_kg", "size_m", "inertia_kg_m2")
    )


def states_sail(scenario: Scenario) -> bool:
    """Return whether it sizes or opens one. A run's stored scenario repeats every default."""
    sail = scenario.sail
    is_stored = sail.model_fields_set == type(sail).model_fields.keys()
    if is_stored and sail.model_dump() == _IDEA.sail.model_dump():
        return False
    return sail.open or bool({"width_m", "length_m"} & sail.model_fields_set)
