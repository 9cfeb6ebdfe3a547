"""Lists of power plants. `columns` gives the headings of a field, best first, without spaces."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Register:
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
    has_status: bool = True
    offshore_only: bool = False
    overlaps: bool = False
    """One farm may be in several records: as a point and an outline, as a whole and in parts."""


SHEETS_READ_TOGETHER = ("Data", "Below Threshold")  # Global Energy Monitor's workbooks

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
        ("(nettonenn|brutto)leistung(dereinheit)?", "(einheit)?betriebsstatus"),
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
            "capacity_mw": "Kapacitet_(kW) Capacity_(kW)",
            "technology": "Type_af_placering Type_of_location",
            "end": "Dato_for_afmeldning Date_of_decommissioning",
            "x": "X_(øst)_koordinat_UTM_32_Euref89 X_(east)_coordinate_UTM_32_Euref89",
            "y": "Y_(nord)_koordinat_UTM_32_Euref89 Y_(north)_coordinate_UTM_32_Euref89",
        },
        "DK",
        "EPSG:25832",
        has_status=False,
    ),
    Register(
        "Sweden's Vindbrukskollen",
        ("maxeffekt(mw)?", "placering|verkid"),
        {
            "name": "Projekteringsområde PROJNAMN",
            "id": "Verk-ID",
            "capacity_mw": "Maxeffekt_(MW) MAXEFFEKT",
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
