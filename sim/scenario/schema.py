"""A whole scenario: the satellite, its orbit and surroundings, the start, and the goal."""

from datetime import UTC, date, datetime, timedelta
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from ..dates import parse_date
from ..environment.coefficients import field_coefficients
from ..environment.constants import GPS_EPOCH
from ..mission import DEFAULT_MISSION, load_mission
from .budget import Budget
from .campaign import Campaign
from .faults import MOST_OCCURRENCES, Fault
from .hardware import Computer, Gps, Gyro, Magnetometer, Rtc, Sail, Spacecraft, SunSensors, Torquers
from .link import Link, ScriptedCommand
from .orbit import Orbit
from .power import Power, Thermal
from .requirements import Requirements
from .table import THREE, KeyProblemError, PlainTable, Table, Vector, key

FORMAT_VERSION = 1
# The on-board IGRF-14 table starts here. It ends in 2030, and is extrapolated from there.
FIRST_DATE = datetime(2000, 1, 1, tzinfo=UTC)
LAST_DATE = datetime(2051, 1, 1, tzinfo=UTC)
_WEEK_S = 7 * 86400
_MOST_DEBRIS_M2_YEAR = 1e8  # more would take a run longer to draw than to fly

# Only a mission with IDEA's dust films, or its drag sail, has these keys.
DUST_KEYS = (
    "environment.debris_flux_m2_year",
    *(f"environment.breakup_{end}" for end in ("day", "factor", "place_deg", "width_deg")),
    *("environment.breakup_fade_days", "power.dust_w", "requirements.strikes_overdue"),
)
SAIL_KEYS = (
    *("sail", "power.sail_board_w"),
    *("requirements.sail_acquire_h", "requirements.sail_opened_h"),
)


def as_utc(value: Any) -> Any:
    """Take a date or a time, quoted or not. One with no zone is in UTC."""
    if isinstance(value, str):
        try:
            value = parse_date(value)
        except ValueError as error:
            raise ValueError(
                f"write {value[:40]!r} as a date like 2027-01-01T00:00:00Z; {error}"
            ) from None
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    if isinstance(value, datetime):
        value = value.replace(tzinfo=value.tzinfo or UTC, microsecond=0)
        if not FIRST_DATE <= value < LAST_DATE:
            raise ValueError(
                f"{value:%Y-%m-%d} is outside the field model; choose a date from "
                f"{FIRST_DATE.year} to {LAST_DATE.year - 1}"
            )
        value = value.astimezone(UTC)
    return value


class Environment(Table):
    """The world around the satellite."""

    f107_sfu: float = key(150.0, "Solar radio flux", 50.0, 400.0)
    ap: float = key(15.0, "Geomagnetic index", 0.0, 400.0)
    field_model: str | None = key(None, "IAGA's .shc or .txt file, or its text; by default IGRF-14")
    stray_field_nt: float = key(60.0, "Field that no model has, 1σ on each axis", 0.0, 1e4)
    stray_field_time_s: float = key(600.0, "Its correlation time", 20.0, 1e6)
    debris_flux_m2_year: float = key(
        171.4, "Debris of 0.1 to 1 mm on the leading face", 0.0, _MOST_DEBRIS_M2_YEAR
    )
    breakup_day: float | None = key(None, "When a break-up adds its cloud of debris", 0.0, 1e5)
    breakup_factor: float = key(10.0, "The flux then, over an orbit, against before", 1.0, 1e4)
    breakup_place_deg: float = key(60.0, "Where it is met, from the ascending node", -360.0, 360.0)
    breakup_width_deg: float = key(10.0, "Its spread along the orbit, 1σ", 1.0, 1e3)
    breakup_fade_days: float | None = key(None, "Time to thin by e; by default, never", 0.01, 1e5)
    zonal_degree: Literal[0, 2, 3, 4] = key(4, "Gravity to this J; 0 is a point mass")
    gravity_gradient: bool = key(True, "Gravity-gradient torque")
    drag: bool = key(True, "Drag, on the orbit and as a torque")
    sunlight: bool = key(True, "Torque of sunlight")

    @model_validator(mode="after")
    def _field_model_can_be_read(self) -> Self:
        try:
            if self.field_model is not None:
                field_coefficients(self.field_model)
        except ValueError as error:
            raise KeyProblemError("field_model", str(error)) from None
        return self

    @model_validator(mode="after")
    def _cloud_is_within_the_greatest_flux(self) -> Self:
        flux_m2_year = self.debris_flux_m2_year * self.breakup_factor
        if self.breakup_day is not None and flux_m2_year > _MOST_DEBRIS_M2_YEAR:
            raise KeyProblemError(
                "breakup_factor",
                f"times debris_flux_m2_year it is over {_MOST_DEBRIS_M2_YEAR:g}; lower either",
            )
        return self


class Station(Table):
    """The ground station."""

    latitude_deg: float = key(33.583, "North", -90.0, 90.0)
    longitude_deg: float = key(130.4, "East", -180.0, 360.0)
    mask_deg: float = key(5.0, "Lowest usable elevation", 0.0, 85.0)


class Launch(Table):
    """Holds after separation, which is the run's start. By default they are the mission's."""

    radio_silence_s: int = key(0, "Until it may transmit; 2700 for a new mission", 0, _WEEK_S)
    deploy_wait_s: int = key(0, "Until anything may deploy; 1800 for a new mission", 0, _WEEK_S)
    actuator_wait_s: int | None = key(
        None, "Until actuators may run; by default, deploy_wait_s", 0, _WEEK_S
    )


class Initial(Table):
    """The state at the first second."""

    mode: str = key("detumble", "Any mode but safe and shutdown; by default the mission's first")
    attitude_deg: Vector = key([10.0, 30.0, 20.0], "Yaw, pitch and roll from the target")
    rate_deg_s: Annotated[list[Annotated[float, Field(ge=-720.0, le=720.0)]], THREE] = key(
        [0.5, 0.5, 0.5], "Inertial rate in body axes"
    )


class Control(Table):
    """The flight's choices. Gains are not among them: they follow from the satellite."""

    target: str = key("one-face", "Attitude to hold; by default the mission's first target")
    pointing_law: Literal["lqr", "pd", "cross-product"] = key("lqr", "Law that points")
    detumble_law: Literal["bdot", "bdot-sign"] = key("bdot", "Law that detumbles")
    auto_advance: bool = key(True, "Leave detumble and checkout unaided")


class Scenario(Table):
    """The run as a whole."""

    # The tables of the mission's models are extra keys. `load_scenario` checks them, and all else
    # that depends on the mission; validation alone imports no mission.
    model_config = ConfigDict(extra="allow")
    hidden_keys: ClassVar[tuple[str, ...]] = ()  # not to be suggested

    format_version: Literal[1] = key(FORMAT_VERSION, "Version of this file's format")
    name: str = key("scenario", "Shown in the report; by default, the file's name")
    description: str = key("", "Shown in the report")
    mission: str = key(DEFAULT_MISSION, "A mission's folder, from this file, or its name")
    seed: int = key(1, "Decides every random draw", 0, 2**63 - 1)
    duration_h: float = key(12.0, "Simulated time", 0.001, 24.0 * 366)
    epoch: Annotated[datetime, BeforeValidator(as_utc)] = key(
        datetime(2027, 1, 1, tzinfo=UTC), "Start, from 2000 to 2050; with a TLE, by default its own"
    )

    orbit: Orbit = Orbit()
    spacecraft: Spacecraft = Spacecraft()
    torquers: Torquers = Torquers()
    launch: Launch = Launch()
    initial: Initial = Initial()
    control: Control = Control()
    requirements: Requirements = Requirements()
    magnetometer: Magnetometer = Magnetometer()
    sun_sensors: SunSensors = SunSensors()
    gyro: Gyro = Gyro()
    gps: Gps = Gps()
    rtc: Rtc = Rtc()
    sail: Sail = Sail()
    power: Power = Power()
    thermal: Thermal = Thermal()
    computer: Computer = Computer()
    environment: Environment = Environment()
    station: Station = Station()
    link: Link = Link()
    budget: Budget = Budget()
    parameters: dict[str, Any] = Field(default_factory=dict)
    faults: list[Fault] = Field(default_factory=list)
    commands: list[ScriptedCommand] = Field(default_factory=list)
    campaign: Campaign = Campaign()

    @property
    def mission_tables(self) -> dict[str, PlainTable]:
        return self.model_extra or {}

    @property
    def absent_keys(self) -> tuple[str, ...]:
        """Return the dotted keys of hardware that its mission lacks."""
        if self.mission == DEFAULT_MISSION:
            return ()
        has_dust = "debris_flux_m2_year" in self.environment.model_fields_set
        return DUST_KEYS * (not has_dust) + SAIL_KEYS * ("sail" not in self.model_fields_set)

    @property
    def duration_s(self) -> int:
        return round(3600.0 * self.duration_h)

    @property
    def design_inertia_kg_m2(self) -> list[list[float]]:
        return (self.sail if self.sail.open else self.spacecraft).inertia_kg_m2

    @property
    def mean_area_m2(self) -> float:
        """Return a quarter of the surface, which is the mean in the flow over all attitudes."""
        x, y, z = self.spacecraft.size_m
        sail_m2 = self.sail.width_m * self.sail.length_m if self.sail.open else 0.0
        return 0.5 * (x * y + y * z + z * x + sail_m2)

    @property
    def drag_m2_kg(self) -> float:
        """Return Cd·A/m, with the mean area."""
        return self.spacecraft.drag_coefficient * self.mean_area_m2 / self.spacecraft.mass_kg

    def with_sail(self, is_open: bool) -> Self:
        return self.model_copy(update={"sail": self.sail.model_copy(update={"open": is_open})})

    def target_in(self, mode: str) -> str:
        """Return the mode's own target, or else the commanded one. This imports the mission."""
        dictionary = load_mission(self.mission).dictionary
        own = {each["name"]: each["target"] for each in dictionary["modes"]}.get(mode)
        is_named = any(target["name"] == own for target in dictionary["targets"])
        return str(own) if is_named else self.control.target

    @model_validator(mode="after")
    def _keeps_mission_tables(self) -> Self:
        for name, table in self.mission_tables.items():
            if not isinstance(table, dict | PlainTable):
                raise KeyProblemError(name, "unknown key")
            self.mission_tables[name] = PlainTable.model_validate(table)
        return self

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.epoch + timedelta(seconds=self.duration_s) > LAST_DATE:
            raise KeyProblemError(
                "duration_h",
                f"the run would pass {LAST_DATE:%Y-%m-%d}, where the field model ends; shorten "
                "it or choose an earlier epoch",
            )
        if self.epoch - timedelta(days=self.computer.uptime_days) < GPS_EPOCH:
            raise KeyProblemError("computer.uptime_days", "its clock would have begun before 1980")
        if self.sail.open and self.sail.mass_kg >= self.spacecraft.mass_kg:
            raise KeyProblemError("sail.mass_kg", "it must be less than spacecraft.mass_kg")
        if sum(fault.count for fault in self.faults) > MOST_OCCURRENCES:
            raise KeyProblemError("faults", f"together they may happen {MOST_OCCURRENCES:,} times")
        return self
