"""Every case by name."""

from __future__ import annotations

from tests.field_cases import clutter, doorway, light, people, vehicles
from tests.field_cases.case import Script

RATES = (5, 15, 30)

_NUMBERED: dict[int, list[Script]] = {
    1: [people.in_the_first_frame],
    2: [light.brightens, light.night_mode],
    3: [light.light_on_at_dusk, light.light_on_in_the_dark],
    4: [light.knocked, light.flicker],
    5: [light.exposure_drift],
    6: [light.headlights, light.cloud],
    7: [clutter.insects],
    8: [clutter.leaves, clutter.web, clutter.rain],
    9: [vehicles.parks],
    10: [people.stands_still],
    11: [people.behind_a_thin_pole, people.behind_a_pillar, people.behind_a_van],
    12: [vehicles.swap_at_the_edge, vehicles.twins_at_the_edge],
    13: [people.meet_and_turn_back],
    14: [people.faster_than_its_width],
    15: [light.infrared],
    16: [clutter.clock],
    17: [doorway.doorway],
    18: [vehicles.two_lamps, vehicles.queue, vehicles.tows_a_caravan],
    19: [people.bin_moved, vehicles.parked_at_a_restart],
    20: [clutter.snow, clutter.heavy_snow, clutter.blown_snow],
    25: [light.level_jumps],
    26: [clutter.water],
    27: [vehicles.driver_gets_in],
    28: [light.poster],
}
CASES = {
    f"V{number}-{script.__name__.replace('_', '-')}": script
    for number, scripts in _NUMBERED.items()
    for script in scripts
}
