# What every rule uses. `study` is the checked config, with its paths made absolute.


def paths_in(setting):
    """The files that a setting names, as a rule's input. A word such as `synthetic` names none."""
    return [plain_path(file.path) for file in files_in(setting)]


FOLDER = derived.folder if derived else study.name
RESOURCES = f"resources/{FOLDER}"
RESULTS = f"results/{FOLDER}"
LOGS = f"logs/{FOLDER}"
COUNTRIES = sorted(study.countries)

CANDIDATES = RESOURCES + "/candidates.nc"
CONNECTIONS = RESOURCES + "/connections.nc"
COSTS = RESOURCES + "/costs.nc"
OPTIONS = RESOURCES + "/options.nc"
EXISTING_FARMS = RESOURCES + "/existing_farms.nc"
SITE_TARGETS = RESOURCES + "/targets.nc"
CAPACITY_FACTORS = shared.capacity_factors.format(smoothing=study.conversion.smoothing)
LOAD = RESOURCES + "/load.nc"
BASE = RESOURCES + "/base.nc"
# Without its records, Snakemake cannot tell which settings made a study's files. This file is
# lost with them, and a new one makes the study's first rules run again.
RECORDS = config["records"] if derived else [] if is_imported else records_marker()

DERIVED = derived_studies(as_given, is_check())
DERIVED_RESULTS = [f"results/{other.folder}" for other in DERIVED]
DERIVED_TABLES = expand(
    "{folder}/tables/{name}.csv", folder=DERIVED_RESULTS, name=["sites", "systems"]
)
SCENARIO_FINDINGS = {s.scenario: f"results/{s.folder}/findings.nc" for s in DERIVED if s.scenario}
PATHWAY_FINDINGS = [(s.year, f"results/{s.folder}/findings.nc") for s in DERIVED if s.year]
YEAR = derived and derived.year
PREVIOUS = PreviousYear.of(derived)

inputs = study.inputs
reads_load = paths_in(inputs.load) and not inputs.network
LOAD_REPAIRS = [RESULTS + "/tables/load_repairs.csv"] if reads_load else []
needs = ResourceNeeds(study)
raw_weather = str if inputs.keep_raw_weather else temp


def sources(*names):
    """Each of these inputs as the config gives it: a word, or files and how to read them."""
    return {name: getattr(inputs, name) for name in names}


def fingerprint(name):
    """A param that changes with the rule's settings, their files, and the logic that it reaches."""
    return lambda wildcards: job_fingerprint(
        HERE / f"scripts/{name}.py", getattr(rules, name).params
    )


def one_of(names):
    return "|".join(re.escape(str(name)) for name in names) or "(?!)"


def sitings_of(cases):
    return [f"{RESOURCES}/siting/{case.siting}.nc" for case in cases]


def networks_of(cases):
    return [f"{RESULTS}/networks/{case.name(study)}.nc" for case in cases]


wildcard_constraints:
    scheme="|".join(get_args(Scheme)),
    partition="|".join(get_args(Partition)),
    period=PERIOD,
    variant=VARIANT,
    key=one_of(shared.keys),  # a rule must not make another study's file with this one's settings
