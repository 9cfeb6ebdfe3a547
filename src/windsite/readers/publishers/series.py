"""Exports of time series. Patterns match a heading's key, without its unit."""

from dataclasses import dataclass

from windsite.io.tables.timetable import Timing


@dataclass(frozen=True)
class Export:
    name: str
    marks: tuple[str, ...]
    """A table is this export if each of these matches one of its headings."""
    timing: Timing
    country: str = ""
    load: tuple[str, ...] = ()
    """The column of actual load, best first."""
    remark: str = ""
    """What a user should know of that column."""
    any_country: bool = False
    """Exports for other areas look the same, so the `country` option is believed."""
    ending: str = ""
    """Words that follow every heading of values."""
    decimal: str | None = None
    """The decimal mark, for a column whose cells do not show it."""
    missing: tuple[str, ...] = ()
    actual: tuple[str, str] | None = None
    """A heading, and the pattern of its cells in the rows that hold actual load."""
    forecast_file: str = ""
    """Pattern of the file's name, where a forecast has the headings of actual load."""
    area: str = ""
    whole: str = ""
    """The area that is the whole country."""
    parts: tuple[str, ...] = ()
    later_parts: tuple[str, ...] = ()
    """Areas that add up to the country, and those that were split off in later years."""
    padded: bool = False
    """Every day has 24 hours, and rows between the load's steps are empty."""


_SMARD = "SMARD does not name the area in the file, so check that it is the whole country"
_RESOLUTION = "(original|berechnete|calculated)(auflosung(en)?|resolutions?)"

EXPORTS = (
    Export(
        "ENTSO-E's monthly hourly load values",
        ("dateshort", "timefrom"),
        # DateUTC shows 03:00 twice in spring; DateShort and TimeFrom are right.
        Timing("UTC", "dmy", day="dateshort", clock="timefrom"),
    ),
    Export(
        "SMARD's export",
        ("datum(von)?", f"(gesamt)?netzlast|residuallast|.+{_RESOLUTION}"),
        Timing("Europe/Berlin", "dmy"),
        "DE",
        ("(gesamt)?netzlast",),
        _SMARD,
        any_country=True,
        ending=_RESOLUTION,
        decimal=",",
        forecast_file="prognostiziert",
    ),
    Export(
        "SMARD's export",
        (
            "(start)?date",
            "end(date)?|start|timeofday",
            f"(total)?grid(load|consumption)|.+{_RESOLUTION}",
        ),
        Timing("Europe/Berlin", "mdy"),
        "DE",
        ("(total)?grid(load|consumption)", "total"),
        _SMARD,
        any_country=True,
        ending=_RESOLUTION,
        decimal=".",
        forecast_file="forecast",
    ),
    Export(
        "NESO's or Elexon's data by settlement period",
        ("settlementdate", "settlementperiod"),
        Timing("Europe/London", "dmy", period="settlementperiod"),
        "GB",
        ("nd", "initialdemandoutturn|indo"),
        "National demand is net of embedded wind and PV, and leaves out Northern Ireland",
        actual=("forecastactualindicator", "a|"),
    ),
    Export(
        "RTE's éCO2mix",
        ("perimetre|(libelle)?region|previsionj1?|consommationbruteelectriciterte", "consomm.*"),
        Timing("Europe/Paris", "dmy"),
        "FR",
        ("consommation", "consommationbruteelectriciterte"),
        missing=("ND",),
        area="perimetre|(libelle)?region",
        whole="france",
        padded=True,
    ),
    Export(
        "Energinet's export",
        (r"(hour|time|minutes\d)dk|grossconsumptionmwh",),
        Timing("Europe/Copenhagen", "dmy"),
        "DK",
        ("grossconsumption(mwh)?", "totalload", "grosscon"),
        area="pricearea",
        whole="dk",
        parts=("dk1", "dk2"),
    ),
    Export(
        "Elia's export",
        ("resolutioncode|mostrecentforecast|eliagridload", "totalload|(elia)?gridload"),
        Timing("Europe/Brussels", "dmy"),
        "BE",
        ("totalload", "(elia)?gridload"),
        "Elia's grid load, unlike its total load, is net of distributed generation",
    ),
    Export(
        "REE's demand curves",
        ("hora", "real", "prevista|programada"),
        Timing("Europe/Madrid", "dmy"),
        "ES",
        ("real",),
        "REE's files for the islands look the same, so check that this is the peninsula",
        any_country=True,
    ),
    Export(
        "REE's ESIOS export",
        ("geoid", "geoname", "value", "datetime"),
        Timing("Europe/Madrid", "dmy"),
        "ES",
        ("value",),
        actual=("name", "demandareal.*|(real|actual)demand"),
        area="geoname",
        whole="peninsula|espana|spain|",
    ),
    Export(
        "Terna's export",
        ("date", "(total|market)load", "biddingzone"),
        Timing("Europe/Rome", "dmy"),
        "IT",
        ("totalload", "marketload"),
        area="biddingzone",
        whole="ital(y|ia)",
        parts=("north", "centrenorth", "centresouth", "south", "sicily", "sardinia"),
        later_parts=("calabria",),
    ),
    Export(
        "Terna's export without its zones",
        ("date", "(total|market)load", "forecast(total|market)load"),
        Timing(local_sign="its headings are Terna's"),
    ),
    Export(
        "NASA POWER's export",
        ("year", "mo", "dy", "hr"),
        Timing(local_sign="NASA POWER gives solar time unless it is asked for UTC"),
        missing=("-999", "-999.0", "-999.00"),
    ),
)

IMPLIED_HEADERS = {
    "monthlyhourlyloadvalues": (
        *("MeasureItem", "DateUTC", "DateShort", "TimeFrom", "TimeTo", "CountryCode"),
        *("Cov_ratio", "Value", "Value_ScaleTo100", "CreateDate", "UpdateDate"),
    )
}
# Signs of local time in a table that is none of the exports.
NATIONAL_PUBLISHERS = (
    r"\b(SMARD|Bundesnetzagentur|NESO|National Grid|RTE|Energinet|Elia|REE|Red Eléctrica|Terna)\b"
)
LOAD_IN_OTHER_LANGUAGES = (
    "netzlast|verbrauch|consommation|fabbisogno|forbru[gk]|verbruik|kulutus|zapotrzebowanie"
    "|(?<![a-z])(demanda|consumo|carico)(?![a-z])"
)
