"""Seven lumps of heat: six faces, and an interior that is the frame and all that it carries.

Each face radiates to space and trades heat with the interior, by conduction and by radiation.
The faces reach each other only through the frame. Surfaces are grey and diffuse.
"""

import math

import numpy as np

from ..arrays import Floats, compiled
from ..attitude import targets
from ..scenario.power import ALBEDO, EARTH_INFRARED_W_M2
from ..scenario.schema import Scenario
from .balance import mean_sine_limb, sunlit_cosines
from .sizing import SUNLIGHT_AT_1_AU_W_M2, face_areas_m2, sun_at_epoch

STEFAN_BOLTZMANN_W_M2_K4 = 5.670374419e-8
ZERO_C_K = 273.15
SPACE_K = 2.7

# From the IDEA report: solar cells, silvered Teflon, and two facing surfaces of Alodine.
CELL_ABSORPTANCE, CELL_EMISSIVITY = 0.92, 0.85
RADIATOR_ABSORPTANCE, RADIATOR_EMISSIVITY = 0.03, 0.9
INSIDE_EMISSIVITY = 1.0 / (1.0 / 0.1 + 1.0 / 0.1 - 1.0)
# Ours; docs/power.md has the reasons.
SPECIFIC_HEAT_J_KG_K = 900.0
FACES_SHARE_OF_HEAT_CAPACITY = 0.25
CONDUCTANCE_W_M2_K = 5.0
RADIATOR_SIZED_FOR_C = 20.0

# A row for each face, then the interior's. HEAT_W is what a node is given in the coming second;
# the two areas are weighted by absorptance and by emissivity.
INTERIOR = 6
KELVIN, HEAT_W, CAPACITY_J_K, ABSORBING_M2, EMITTING_M2, CONDUCTANCE_W_K, INSIDE_M2 = range(7)
_START_K, _ALONE_K, _FOLLOWS, _COLUMNS = range(7, 11)

# A step that moves a node further than this is solved again about its result. That takes a
# satellite with next to no heat capacity; any other moves by hundredths of a degree.
_LINEAR_K = 1.0
_MOST_PASSES = 100
_PLUS_Y, _MINUS_Y = 2, 3


def new_nodes(scenario: Scenario, cells_m2: Floats) -> Floats:
    """Cells beyond a face's own area are a wing that faces the same way, with an insulated back."""
    thermal, craft = scenario.thermal, scenario.spacecraft
    faces_m2 = face_areas_m2(craft.size_m)
    bare_m2 = np.maximum(faces_m2 - cells_m2, 0.0)
    total_j_k = thermal.heat_capacity_j_k or SPECIFIC_HEAT_J_KG_K * craft.mass_kg
    nodes = np.zeros((INTERIOR + 1, _COLUMNS))
    nodes[:, KELVIN] = ZERO_C_K + thermal.initial_c
    faces = nodes[:INTERIOR]
    faces[:, CAPACITY_J_K] = FACES_SHARE_OF_HEAT_CAPACITY * total_j_k * faces_m2 / faces_m2.sum()
    faces[:, ABSORBING_M2] = CELL_ABSORPTANCE * cells_m2 + bare_m2 * thermal.absorptances
    faces[:, EMITTING_M2] = CELL_EMISSIVITY * cells_m2 + bare_m2 * thermal.emissivities
    faces[:, CONDUCTANCE_W_K] = thermal.conductances_w_k or CONDUCTANCE_W_M2_K * faces_m2
    faces[:, INSIDE_M2] = INSIDE_EMISSIVITY * faces_m2
    nodes[INTERIOR, CAPACITY_J_K] = (1.0 - FACES_SHARE_OF_HEAT_CAPACITY) * total_j_k

    face = _PLUS_Y if cells_m2[_PLUS_Y] <= cells_m2[_MINUS_Y] else _MINUS_Y
    radiator = np.zeros_like(faces)  # the change if it took all that the cells leave of that face
    radiator[face, ABSORBING_M2] = RADIATOR_ABSORPTANCE - thermal.absorptances[face]
    radiator[face, EMITTING_M2] = RADIATOR_EMISSIVITY - thermal.emissivities[face]
    radiator *= bare_m2[face]
    share = thermal.radiator_share
    faces += radiator * (_radiator_share(scenario, faces, radiator) if share is None else share)
    return nodes


def _radiator_share(scenario: Scenario, faces: Floats, radiator: Floats) -> float:
    """Size the radiator as by hand: a body at one temperature, over a nominal orbit.

    It holds the mission's first target. The loads do not come into it, since their power was
    absorbed as sunlight.
    """
    aside, sine_limb = sun_at_epoch(scenario)[0][1], mean_sine_limb(scenario)
    target, body_to_orbit = next(iter(targets(scenario).items()))
    cosines, sunlit_share = sunlit_cosines(scenario, target, aside)
    downs = np.outer(body_to_orbit[2], (1.0, -1.0)).ravel()
    views = np.array([earth_view(down, sine_limb) for down in downs])
    sun_height = math.sqrt(1.0 - aside**2) / math.pi
    light_w_m2 = SUNLIGHT_AT_1_AU_W_M2 * (sunlit_share * cosines + ALBEDO * sun_height * views)
    emitted_w_m2 = STEFAN_BOLTZMANN_W_M2_K4 * (ZERO_C_K + RADIATOR_SIZED_FOR_C) ** 4
    infrared_w_m2 = EARTH_INFRARED_W_M2 * views - emitted_w_m2
    surplus_w, change_w = (
        float(part[:, ABSORBING_M2] @ light_w_m2 + part[:, EMITTING_M2] @ infrared_w_m2)
        for part in (faces, radiator)
    )
    return min(max(-surplus_w / change_w, 0.0), 1.0) if change_w < 0.0 else 0.0


@compiled
def earth_view(cosine: float, sine_limb: float) -> float:
    """Return a plate's view factor to a sphere, exactly.

    `cosine` is of the angle from its normal to nadir, and `sine_limb` is the sphere's radius
    over the distance to its centre.
    """
    if abs(cosine) >= sine_limb:
        return max(cosine, 0.0) * sine_limb**2
    cosine_limb, chord = math.sqrt(1.0 - sine_limb**2), math.sqrt(sine_limb**2 - cosine**2)
    seen_rad = math.atan2(chord, -cosine * cosine_limb)
    rim_rad = math.atan2(chord, cosine_limb)
    return (rim_rad + cosine * sine_limb**2 * seen_rad - cosine_limb * chord) / math.pi


@compiled
def step_nodes(nodes: Floats) -> None:
    """Move on one second by backward Euler, which is stable however stiff the nodes are.

    A face's new temperature is linear in the interior's, so the faces are eliminated first.
    """
    for node in range(INTERIOR + 1):
        nodes[node, _START_K] = nodes[node, KELVIN]
    for _ in range(_MOST_PASSES):
        inner_k = nodes[INTERIOR, KELVIN]
        inner_w_k = nodes[INTERIOR, CAPACITY_J_K]
        inner_w = inner_w_k * nodes[INTERIOR, _START_K] + nodes[INTERIOR, HEAT_W]
        for face in range(INTERIOR):
            face_k, capacity_j_k = nodes[face, KELVIN], nodes[face, CAPACITY_J_K]
            inside_w_k4 = STEFAN_BOLTZMANN_W_M2_K4 * nodes[face, INSIDE_M2]
            link_w_k = inside_w_k4 * (face_k**2 + inner_k**2) * (face_k + inner_k)
            link_w_k += nodes[face, CONDUCTANCE_W_K]
            outside_w_k4 = STEFAN_BOLTZMANN_W_M2_K4 * nodes[face, EMITTING_M2]
            # On the tangent at T₀, T⁴ is 4 T₀³ T − 3 T₀⁴.
            own_w_k = capacity_j_k + 4.0 * outside_w_k4 * face_k**3
            own_w = capacity_j_k * nodes[face, _START_K] + nodes[face, HEAT_W]
            own_w += outside_w_k4 * (3.0 * face_k**4 + SPACE_K**4)
            k_per_w = 1.0 / (own_w_k + link_w_k)
            follows = link_w_k * k_per_w
            nodes[face, _ALONE_K], nodes[face, _FOLLOWS] = own_w * k_per_w, follows
            inner_w_k += follows * own_w_k
            inner_w += follows * own_w
        new_inner_k = inner_w / inner_w_k
        nodes[INTERIOR, KELVIN], moved_k = new_inner_k, abs(new_inner_k - inner_k)
        for face in range(INTERIOR):
            new_k = nodes[face, _ALONE_K] + nodes[face, _FOLLOWS] * new_inner_k
            moved_k = max(moved_k, abs(new_k - nodes[face, KELVIN]))
            nodes[face, KELVIN] = new_k
        if moved_k < _LINEAR_K:
            return
