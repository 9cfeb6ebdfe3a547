# windsite: from weather to offshore sites to a sized power system. See docs/architecture.md.

import os
import re
import sys
from pathlib import Path
from typing import get_args

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from windsite.common.machine import usable_memory_mb
from windsite.common.notes import send_event
from windsite.config.load import read_yaml, validate
from windsite.config.sections import Partition, Scheme, Screening
from windsite.errors import WindsiteError, raise_problems
from windsite.io.download.sources import source_saved_as
from windsite.workflow.caching import WEATHER_VERSION, SharedFiles, job_fingerprint
from windsite.workflow.cases import (
    PERIOD,
    VARIANT,
    Case,
    baseline_periods,
    cost_starts,
    fold_cases,
    range_starts,
    study_cases,
)
from windsite.workflow.check import first_problems
from windsite.workflow.derived import DerivedStudy, PreviousYear, derived_studies, identical_files
from windsite.workflow.launch import launchable_python, records_marker, stop_with_launcher
from windsite.workflow.needs import ResourceNeeds
from windsite.workflow.paths import (
    CHECK_VARIABLE,
    DOWNLOAD_FOLDER,
    Downloaded,
    depth_file,
    files_in,
    is_check,
    missing_downloads,
    plain_path,
    resolve_files,
    route_inputs,
    listed_farms,
)
from windsite.workflow.warm_server import warm_python

min_version("9.27")
HERE = Path(str(workflow.current_basedir))
sys.executable = launchable_python()
stop_with_launcher()

# A study's own config starts from the schema's defaults, never from the demo's synthetic inputs.
if not workflow.overwrite_configfiles:

    configfile: str(HERE / "config.yaml")


# rules/derived.smk imports this file again for each scenario, and for each year of a pathway.
derived = config["study"] if isinstance(config.get("study"), DerivedStudy) else None
is_imported = not workflow.modifier.is_main_snakefile()
directory_of_study = Path(os.environ.get(CHECK_VARIABLE) or Path.cwd())
try:
    for path in [] if workflow.modifier.skip_configfile else workflow.configfiles:
        read_yaml(Path(path))  # Snakemake lets a repeated key pass
    as_given = derived.config if derived else validate(config)
    study = resolve_files(as_given, directory_of_study)
    prefix = Path(workflow.modifier.modify_path("resources")).parent
    shared = SharedFiles(study, directory_of_study, directory_of_study / prefix)
    if workflow.is_main_process and not is_check():
        raise_problems(first_problems(shared))
except WindsiteError as error:
    message = f"{derived.label}: {error}" if derived else str(error)
    send_event("failure", message)
    raise WorkflowError(message) from None

# A cluster, or a workflow that imports this one, looks after the machine itself.
runs_locally = workflow.is_main_process and workflow.nodes is None and not is_imported
if runs_locally and not {"mem", "mem_mb", "mem_mib"} & set(workflow.global_resources):
    workflow.register_resource("mem_mb", usable_memory_mb())
# A Snakefile that includes this one keeps its own `onstart`.
if runs_locally and len(workflow.included_stack) == 1:

    onstart:
        sys.executable = warm_python()


include: "rules/common.smk"
include: "rules/retrieve.smk"
include: "rules/candidates.smk"
include: "rules/weather.smk"
include: "rules/system.smk"
include: "rules/siting.smk"
include: "rules/sizing.smk"
include: "rules/results.smk"
include: "rules/check.smk"


if DERIVED:

    include: "rules/derived.smk"


rule all:
    default_target: True
    input:
        rules.write_siting_tables.output,
        rules.write_tables.output,
        LOAD_REPAIRS,
        DERIVED_TABLES,
        rules.write_report.output,
    localrule: True


rule candidates:
    input:
        CANDIDATES,
    output:
        f"resources/candidates/{study.name}.nc",
    localrule: True
    shell:
        "cp {input:q} {output:q}"


rule capacity_factors:
    input:
        CAPACITY_FACTORS,
    localrule: True


rule siting:
    input:
        rules.write_siting_tables.output,
        [f"{folder}/tables/sites.csv" for folder in DERIVED_RESULTS],
    localrule: True


rule sizing:
    input:
        rules.siting.input,
        rules.write_tables.output,
        LOAD_REPAIRS,
        DERIVED_TABLES,
    localrule: True


rule figures:
    input:
        rules.draw_figures.output,
    localrule: True


rule report:
    input:
        rules.all.input,
    localrule: True


# The experiments are lists in the config, so with examples/paper.yaml this is the whole paper.
rule paper:
    input:
        rules.all.input,
    localrule: True
