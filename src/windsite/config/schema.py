"""The whole config, and the rules that join its sections."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from windsite.common.files import NO_SECRETS, holds_secret
from windsite.common.period import FIRST_YEAR, LAST_YEAR, Period
from windsite.config.base import Country, PeriodLabel, Section, Several, Whole
from windsite.config.inputs import FROM_WEATHER, NONE, Inputs
from windsite.config.sections import (
    BUILT_BY_DEFAULT,
    RENEWABLES,
    Connection,
    Conversion,
    Experiments,
    Model,
    Potential,
    Report,
    Screening,
    Siting,
    Sizing,
    Validation,
)
from windsite.errors import raise_problems

BUNDLED = Path(__file__).parents[1] / "data"
Name = Annotated[
    str,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    Field(pattern=r"^[\w+-]([\w .+-]{0,98}[\w+-])?$"),
]
Changes = Annotated[dict[str, Any], BeforeValidator(lambda value: {} if value is None else value)]
Year = Annotated[Whole, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
BASE_SCENARIO = "base"


def identifier(name: str) -> str:
    """A scenario's name as it appears in the names of rules."""
    return re.sub(r"\W", "_", name)


def bundled_by_country(table: str, column: str) -> dict[str, float]:
    with (BUNDLED / table).open(encoding="utf-8") as file:
        return {row["country"]: float(row[column]) for row in csv.DictReader(file)}


class Config(Section):
    """A study."""

    config_version: Literal[1] = 1
    """The version of this file's format."""
    name: Name = "demo"
    """Results go to `results/<name>/`. A name has up to 100 letters, digits, spaces and `_.+-`, and
    does not start or end with a space or a dot."""
    countries: Several[Country] = Field(default=["BE", "DE", "DK", "GB", "NL", "NO"])
    """The countries of the study. In the built-in system each is one bus. With `inputs.network`
    they are the countries that get sites, and the whole network is kept. ISO codes find the bundled
    data, and any other name works with your own data."""
    period: PeriodLabel = "2017"
    """The days of weather and load to use: `2017`, `2010-2019`, `[2015, 2018]`, `2017-01..2017-02`
    or a single day."""
    planning_year: Literal[2030, 2040, 2050] | None = None
    """Takes the [bundled](future.md) demand, offshore targets, limits of onshore wind and PV, and
    costs of that year, wherever your own keys give none. The weather stays that of `period`."""
    step_hours: Literal[1, 2, 3, 4, 6, 8, 12, 24] = 3
    """The length of a time step of the model, in hours."""
    seed: Annotated[Whole, Field(ge=0)] = 0
    """The seed of COMP's random search."""
    data_dir: str = "."
    """The folder that relative input paths start from. `--data` sets it."""
    inputs: Inputs = Inputs()
    screening: Screening = Screening()
    potential: Potential = Potential()
    connection: Connection = Connection()
    conversion: Conversion = Conversion()
    siting: Siting = Siting()
    model: Model = Model()
    sizing: Sizing = Sizing()
    experiments: Experiments = Experiments()
    validation: Validation = Validation()
    report: Report = Report()
    scenarios: dict[Name, Changes] = Field(default={})
    """[Scenarios](scenarios.md) to run beside the study. Each is a name, and the keys that differ
    from the study's, nested as in a config."""
    pathway: dict[Year, Changes] = Field(default={})
    """The years of a [pathway](scenarios.md#a-pathway). Each is a year, and the keys that differ
    from the study's. Each year keeps what the one before built."""

    @property
    def whole_period(self) -> Period:
        return Period.parse(self.period)

    @property
    def siting_period(self) -> Period:
        return Period.parse(self.siting.period or self.period)

    @property
    def targets_gw(self) -> dict[str, float]:
        """The countries of the study that want offshore wind."""
        published = (
            self._outlook("offshore_gw")
            if self.planning_year
            else bundled_by_country("targets.csv", "target_gw")
        )
        targets = published | self.siting.targets_gw
        return {name: targets[name] for name in sorted(self.countries) if targets.get(name)}

    @property
    def system_model(self) -> Model:
        """`model`, with the bundled values that the built-in system takes where it gives none."""
        model, is_future = self.model, self.planning_year is not None
        build = [*BUILT_BY_DEFAULT, *RENEWABLES * is_future] if model.build is None else model.build
        max_gw = {
            kind: self._outlook(f"{kind}_gw") | model.max_gw.get(kind, {})
            for kind in RENEWABLES
            if kind in build
        }
        demand_twh = (self._outlook("demand_twh") if is_future else {}) | model.demand_twh
        return model.model_copy(update={"build": build, "max_gw": max_gw, "demand_twh": demand_twh})

    @property
    def growing(self) -> dict[str, list[str]]:
        """For onshore wind and PV, the countries in which it may be built."""
        limits = self.system_model.max_gw.items()
        return {kind: [name for name, gw in by_name.items() if gw] for kind, by_name in limits}

    def _outlook(self, quantity: str) -> dict[str, float]:
        values = bundled_by_country("outlook.csv", f"{quantity}_{self.planning_year or 2050}")
        return {name: values[name] for name in sorted(self.countries) if name in values}

    @property
    def site_countries(self) -> list[str]:
        return list(self.targets_gw)

    @property
    def needs_runoff(self) -> bool:
        """Whether hydro inflow comes from the weather files."""
        return self.inputs.runoff == FROM_WEATHER and self.inputs.network is None

    @property
    def needs_weather(self) -> bool:
        return self.needs_runoff or self.inputs.needs_wind

    def cost_period(self, chosen_on: Period) -> Period:
        """The part of a choosing period that COST uses: all, if `cost_period` lies elsewhere."""
        wanted = Period.parse(self.siting.cost_period or chosen_on)
        return (chosen_on & wanted) or chosen_on

    @property
    def folds(self) -> list[tuple[Period, Period]]:
        """Pairs of the period to choose on and the period to judge on."""
        if self.validation.folds == "leave_one_year_out":
            whole = self.whole_period
            return [(whole.without_year(year.years[0]), year) for year in whole.by_year()]
        return [(Period.parse(f.choose), Period.parse(f.judge)) for f in self.validation.folds]

    def periods(self, labels: str | list[str] | None) -> list[Period]:
        labels = labels or self.sizing.periods or [self.period]
        if labels == "each_year":
            return self.whole_period.by_year()
        return [Period.parse(label) for label in labels]

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        raise_problems([*self._address_problems(), *self._future_problems()])
        raise_problems(
            [
                *self._country_problems(),
                *self._period_problems(),
                *self._sweep_problems(),
                *self._scenario_problems(),
                *self._grid_problems(),
            ]
        )
        return self

    def _address_problems(self) -> Iterator[str]:
        files = self.inputs.weather if isinstance(self.inputs.weather, list) else []
        if any(holds_secret(file.path) for file in files):
            yield f"inputs.weather: {NO_SECRETS}."

    def _scenario_problems(self) -> Iterator[str]:
        taken = {BASE_SCENARIO: "the study itself"}
        for name in self.scenarios:
            if (key := identifier(name).casefold()) in taken:
                yield f"scenarios.{name}: the name cannot be told from that of {taken[key]}."
            taken[key] = f"the scenario {name}"

    def _grid_problems(self) -> Iterator[str]:
        if self.connection.topology == "meshed" and self.model.site_costs == "flat":
            yield (
                "connection.topology: meshed needs model.site_costs: by_site. The flat cost "
                "includes a site's connection, so a hub could not be compared with it."
            )

    def _future_problems(self) -> Iterator[str]:
        if self.inputs.network:
            if self.model.max_gw or any(map(self.model.may_build, RENEWABLES)):
                yield (
                    "model.build and model.max_gw do not apply to inputs.network. Make its "
                    "onshore wind and PV extendable, and set their p_nom_max."
                )
            return
        model, countries = self.system_model, set(self.countries)
        tables = {f"model.max_gw.{kind}": limits for kind, limits in model.max_gw.items()}
        for key, table in (tables | {"model.demand_twh": model.demand_twh}).items():
            for country in sorted(table.keys() - countries):
                yield f"{key}: {country} is not one of the study's countries."
            if (key in tables or self.planning_year) and (missing := countries - table.keys()):
                yield f"{key}: no value is bundled for {', '.join(sorted(missing))}. Give one."
        for kind in RENEWABLES:
            if kind in self.model.max_gw and not model.may_build(kind):
                yield f"model.max_gw.{kind} has no effect, since model.build does not list {kind}."
            if model.may_build(kind) and getattr(self.inputs, kind) == NONE:
                yield f"inputs.{kind} is none, so {kind} cannot be built. Change model.build."

    def _country_problems(self) -> Iterator[str]:
        for key, table in (
            ("siting.targets_gw", self.siting.targets_gw),
            ("siting.counts", self.siting.counts),
            ("screening.zone_ids", self.screening.zone_ids),
        ):
            for country in sorted(table.keys() - set(self.countries)):
                yield f"{key}: {country} is not one of the study's countries."
        for country in self.siting.counts:
            if country in self.countries and country not in self.targets_gw:
                yield f"siting.counts: {country} has a count but no target in siting.targets_gw."
        if not self.targets_gw:
            yield (
                f"countries: none of {', '.join(self.countries)} has an offshore target, so there "
                "is nothing to site. Add a country with a coast, or set siting.targets_gw."
            )

    def _period_problems(self) -> Iterator[str]:
        used = [("siting.period", self.siting_period)]
        used += [("sizing.periods", period) for period in self.periods(None)]
        for sweep in self.experiments.sweeps:
            used += [
                ("experiments.sweeps", p) for p in self.periods(sweep.periods or [self.period])
            ]
        folds = [("validation.folds", period) for fold in self.folds for period in fold]
        for key, period in used + folds:
            if not period:
                yield f"{key}: leaving one year out needs a period of at least two years."
            elif period not in self.whole_period:
                yield f"{key}: {period} is not within the study's period, {self.period}."
        window_hours = self.siting.coverage.window_steps * self.step_hours
        for key, period in used[:1] + folds:
            if any(Period((span,)).hours < window_hours for span in period.spans):
                yield f"siting.coverage.window_steps: a window does not fit in {period} ({key})."
        cost_period = self.siting.cost_period
        if cost_period and Period.parse(cost_period) not in self.siting_period:
            yield f"siting.cost_period: {cost_period} is not within {self.siting_period}."

    def _sweep_problems(self) -> Iterator[str]:
        for sweep in self.experiments.sweeps:
            for key in ("schemes", "partitions"):
                for item in set(getattr(sweep, key) or ()) - set(getattr(self.siting, key)):
                    yield f"experiments.sweeps: {item} is not in siting.{key}."
        if self.experiments.ranges and "cost" not in self.siting.schemes:
            yield "experiments.ranges: they start from COST's system. Add cost to siting.schemes."
        if self.experiments.ranges and self.connection.topology != "home":
            yield "experiments.ranges: they need connection.topology: home."
        own_wind = [not sites.capacity_factors for sites in self.inputs.sites]
        sensitivity = self.experiments.sensitivity
        if sensitivity and own_wind and not any(own_wind) and len(sensitivity.smoothing) > 1:
            yield (
                "experiments.sensitivity.smoothing: every site comes with its capacity factors, "
                "so smoothing would change nothing. List one form only."
            )
