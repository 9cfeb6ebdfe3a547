"""Each publisher's layout, as data: exports of time series, lists of plants, and statuses.

Headings and cells are matched as keys: in lower case, without accents, spaces or punctuation.
Patterns match a whole key, and a heading's key is taken without its unit.
"""

from dataclasses import dataclass, field

from windsite.io.tables.timetable import Timing


@dataclass(frozen=True)
class Export:
    """An export of time series."""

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
    forecast_file: tuple[str, ...] = ()
    """How the file's name begins, where a forecast has the headings of actual load."""
    area: str = ""
    whole: str = ""
    """The area that is the whole country."""
    parts: tuple[str, ...] = ()
    later_parts: tuple[str, ...] = ()
    """Areas that add up to the country, and those that were split off in later years."""
    padded: bool = False
    """Every day has 24 hours, and rows between the load's steps are empty."""
    sign: str = ""
    """A pattern that the title and header must also hold, as they are written."""
    unit: str = ""
    """Of a file that states none."""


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
        forecast_file=("prognostiziert",),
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
        forecast_file=("forecast",),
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
        "Elia's old workbook",
        ("dd", "mm", "yyyy", "0?015(00)?"),
        Timing("Europe/Brussels"),
        "BE",
        ("value",),
        "Elia's grid load is net of distributed generation",
        sign=r'(?i)\belia\b| 0?2:15"',
        unit="kW",
    ),
    Export(
        "EirGrid's export",
        ("effectivetime", "fieldname", "region"),
        Timing("Europe/Dublin", "dmy"),
        "IE",
        ("value",),
        actual=("fieldname", "systemdemand"),
        area="region",
        whole="roi",
        unit="MW",
    ),
    Export(
        "EirGrid's dashboard export",
        ("datetime", "actualdemand", "forecastdemand", "region"),
        Timing("Europe/Dublin", "dmy"),
        "IE",
        ("actualdemand",),
        area="region",
        whole="roi|(republicof)?ireland",
        sign="(?i)date & time",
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
    ),
    "systemdemand": ("EffectiveTime", "FieldName", "Region", "Value"),
}
# Signs of local time in a table that is none of the exports.
NATIONAL_PUBLISHERS = (
    r"\b(SMARD|Bundesnetzagentur|NESO|National Grid|RTE|Energinet|Elia|ELIA|REE|Red Eléctrica|Terna"
    r"|EirGrid|SONI|TenneT|Fingrid|Statnett|Svenska kraftnät|Swissgrid|PSE|REN|APG)\b"
)
LOAD_IN_OTHER_LANGUAGES = (
    "netzlast|verbrauch|consommation|fabbisogno|forbru[gk]|verbruik|kulutus|zapotrzebowanie"
    "|(?<![a-z])(demanda|consumo|carico)(?![a-z])"
)


@dataclass(frozen=True)
class Register:
    """A list of plants. `columns` gives the headings of a field, best first, without spaces."""

    name: str
    marks: tuple[str, ...]
    """A table is this list if each of these patterns matches the key of one of its headings."""
    columns: dict[str, str] = field(default_factory=dict)
    """Beside the reader's own fields: `fuel` in a list of all kinds of plant, `phase`, `id`, and
    `start` and `end`, which stand in for a status."""
    country: str | None = None
    crs: str | None = None
    """Of `x` and `y`."""
    only: str = ""
    """The one fuel for which the marks speak."""
    in_kw: bool = False
    """The unit of a capacity whose heading states none."""
    has_status: bool = True
    offshore_only: bool = False
    overlaps: bool = False
    """One farm may be in several records: as a point and an outline, as a whole and in parts."""


SHEETS_READ_TOGETHER = (
    ("data", "belowthreshold"),  # Global Energy Monitor
    ("ikkeafmeldte.*", "afmeldte.*"),  # Denmark
)

REGISTERS = (
    Register(
        "EMODnet's list",
        ("nturbines", "powermw"),
        offshore_only=True,
        overlaps=True,
    ),
    Register(
        "Global Energy Monitor's Integrated Power Tracker",
        ("plantprojectname", "type"),
        {
            "name": "Plant/Project_name",
            "phase": "Unit/Phase_name",
            "id": "GEM_unit/phase_ID",
            "fuel": "Type",
            "technology": "Technology",
            "type": "Technology",
            "country_1": "Country/area_1_(hydropower_only)",
            "country_2": "Country/area_2_(hydropower_only)",
            "share_1_mw": "Country/area_1_Capacity_(MW)_(hydropower_only)",
            "share_2_mw": "Country/area_2_Capacity_(MW)_(hydropower_only)",
        },
    ),
    Register(
        "Global Energy Monitor's Wind Power Tracker",
        ("projectname", "installationtype|gemphaseid"),
        {"phase": "Phase_Name", "id": "GEM_phase_ID", "technology": "Installation_Type"},
    ),
    Register(
        "Global Energy Monitor's Hydropower Tracker",
        ("projectname", "country(area)?1|gemunitid|technologytype"),
        {
            "country": "Country/Area_1 Country_1",
            "id": "GEM_unit_ID",
            "country_2": "Country/Area_2 Country_2",
            "share_1_mw": "Country/Area_1_Capacity_(MW) Country_1_Capacity_(MW)",
            "share_2_mw": "Country/Area_2_Capacity_(MW) Country_2_Capacity_(MW)",
        },
        only="hydro",
    ),
    Register(
        "powerplantmatching's list",
        ("fueltype", "capacity", "technology"),
        {"fuel": "Fueltype", "id": "projectID", "start": "DateIn", "end": "DateOut"},
        has_status=False,
    ),
    Register(
        "WRI's Global Power Plant Database",
        ("primaryfuel", "capacitymw"),
        {"fuel": "primary_fuel", "id": "gppd_idnr"},
        has_status=False,
    ),
    Register(
        "the UK's Renewable Energy Planning Database",
        ("sitename", "installedcapacitymwelec"),
        {
            "capacity_mw": "Installed_Capacity_(MWelec)",
            "status": "Development_Status_(short) Development_Status",
            "fuel": "Technology_Type",
            "technology": "Technology_Type",
            "id": "Ref_ID",
            "x": "X-coordinate",
            "y": "Y-coordinate",
        },
        "GB",
        "EPSG:27700",
    ),
    Register(
        "Germany's Marktstammdatenregister",
        (
            "([km]w)?(nettonenn|brutto)leistung(dereinheit)?(in)?([km]w)?",
            "(einheit)?betriebsstatus",
        ),
        {
            "name": "NameWindpark Name_des_Windparks",
            "phase": "NameStromerzeugungseinheit Anzeige-Name_der_Einheit",
            "id": "EinheitMastrNummer MaStR-Nr._der_Einheit",
            "capacity_mw": "Nettonennleistung Nettonennleistung_der_Einheit Bruttoleistung "
            "Bruttoleistung_der_Einheit",
            "status": "EinheitBetriebsstatus Betriebs-Status",
            "fuel": "Energietraeger Energieträger",
            "technology": "WindAnLandOderAufSee Lage Lage_der_Einheit",
            "lon": "Laengengrad Längengrad Koordinate:_Längengrad_(WGS84)",
            "lat": "Breitengrad Koordinate:_Breitengrad_(WGS84)",
        },
        "DE",
        in_kw=True,
    ),
    Register(
        "Denmark's register of wind turbines",
        ("(møllenummer|turbineidentifier)gsrn",),
        {
            "name": "Møllenummer_(GSRN) Turbine_identifier_(GSRN)",
            "capacity_mw": "Kapacitet Capacity",
            "technology": "Type_af_placering Type_of_location",
            "end": "Dato_for_afmeldning Date_of_decommissioning",
            "x": "X_(øst)_koordinat_UTM_32_Euref89 X_(east)_coordinate_UTM_32_Euref89",
            "y": "Y_(nord)_koordinat_UTM_32_Euref89 Y_(north)_coordinate_UTM_32_Euref89",
        },
        "DK",
        "EPSG:25832",
        in_kw=True,
        has_status=False,
    ),
    Register(
        "Sweden's Vindbrukskollen",
        ("maxeffekt([km]w)?", "placering|verkid"),
        {
            "name": "Projekteringsområde PROJNAMN Proj_omr",
            "id": "Verk-ID",
            "capacity_mw": "Maxeffekt",
            "technology": "Placering",
            "x": "E-Koordinat",
            "y": "N-Koordinat",
        },
        "SE",
        "EPSG:3006",
    ),
)

# Patterns for the key of a cell.
FUELS = {"wind": "wind.*|(on|off)shorewind", "hydro": ".*hydro(power|electricity)?|wasser"}
ONSHORE = ".*onshore.*|onwind|.*anland|land(based|baseret|basert)?|opland|terrestre|aterre"
OFFSHORE = (
    ".*(offshore|offwind|floating|fixed|grounded|monopile|jacket|nearshore).*"
    "|.*aufsee|hav|vatten|sea|opzee|enmer|flottant|pose"
)
OTHER_PLANT = ".*(solar|photovolt|hydro|battery|biomass|nuclear|coal).*|pv|gas|[oc]cgt"
HYDRO_TYPES = {
    "ror": "h?ror|(conventionaland)?runofriver",
    "reservoir": "h?dam|reservoir|conventionalstorage",
    "phs": "h?phs|(conventionaland)?pumped(storage|hydro)",
}


# What each publisher's status means.
STAGES = {
    "production": (
        "(in)?production|(in|fully|partially|partly)?(operat(ing|ion|ional)|commissioned)"
        "|online|existing|built|installed|inservice|active|generating|producing"
        "|inbetrieb|enservice|enexploitation|inbedrijf|operationeel|i?drift|uppfort|enoperacion"
        "|inesercizio"
    ),
    "construction": (
        "(under|in|en)?construction|partialgenerationunderconstruction|commissioning"
        "|i[mn]bau|inaanbouw|underbygging|underopførelse|enconstruccion|incostruzione"
    ),
    "approved": (
        "approved|consented|permitted|(consent)?authori[sz]ed|awaitingconstruction"
        "|(planningpermission|appeal|secretaryofstate)granted|noapplicationrequired"
        "|genehmigt|autorise|vergund|beviljat|godkendt|konsesjongitt|autorizado|autorizzato"
    ),
    "planned": (
        "plann(ed|ing)|inplanning|announced|proposed|preconstruction|(in|under)?development"
        "|concept(earlyplanning)?|earlyplanning|developmentzone|(in)?scoping|preplanning"
        "|(planning|consent)?applicationsubmitted|appeallodged|secretaryofstatecalledin"
        "|inplanung|geplant|enprojet|endeveloppement|gepland|planlagt|handlaggs|overklagat"
    ),
    "test site": "test(site)?",
    "mothballed": "mothballed|vorue?bergehendstillgelegt",
    "dismantled": (
        "dismantled|decommissioned|retired|closed|(endgue?ltig|dauerhaft)?stillgelegt"
        "|demantele|nedmonterat|afmeldt|nedlagt"
    ),
    "cancelled": (
        r"(cancell?ed|shelved)(inferred(\dy)?)?|abandoned|dormant|revised|(planning)?(application)?"
        "(refused|rejected|withdrawn)|appeal(refused|withdrawn)|planningpermission(refused|expired)"
        "|secretaryofstaterefusal|avslag(et)?|inteaktuellt(elleraterkallat)?"
    ),
    "": "|uppgiftsaknas",
}
