# windsite: from weather to offshore sites to a sized power system. See docs/architecture.md.

import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from windsite.errors import WindsiteError
from windsite.study.machine import usable_memory_mb
from windsite.study.preflight import checked_plan
from windsite.study.wiring import Wiring
from windsite.study.workflow import launchable_python

min_version("9.27")
HERE = Path(str(workflow.current_basedir))
sys.executable = launchable_python()

# A study's own config starts from the schema's defaults, never from the demo's synthetic inputs.
if not workflow.overwrite_configfiles:

    configfile: str(HERE / "config.yaml")


try:
    plan = checked_plan(
        config,
        config_files=[] if workflow.modifier.skip_configfile else workflow.configfiles,
        targets=workflow.dag_settings.targets if workflow.dag_settings else [],
        check_inputs=workflow.is_main_process,
    )
except WindsiteError as error:
    raise WorkflowError(str(error)) from None

# A cluster, or a workflow that imports this one, looks after the machine itself.
is_imported = not workflow.modifier.is_main_snakefile()
runs_locally = workflow.is_main_process and workflow.nodes is None and not is_imported
if runs_locally and not {"mem", "mem_mb", "mem_mib"} & set(workflow.global_resources):
    workflow.register_resource("mem_mb", usable_memory_mb())

cores = workflow.resource_settings.cores if runs_locally else None
wiring = Wiring(plan, HERE / "scripts", cores)
RESULTS = plan.results
LOGS = f"logs/studies/{plan.config.name}"
raw_weather = str if plan.config.inputs.keep_raw_weather else temp


include: "rules/retrieve.smk"
include: "rules/candidates.smk"
include: "rules/weather.smk"
include: "rules/siting.smk"
include: "rules/sizing.smk"
include: "rules/results.smk"


rule all:
    default_target: True
    input:
        rules.write_siting_tables.output,
        rules.write_tables.output,
        rules.write_report.output,
    localrule: True


rule candidates:
    input:
        plan.data.candidates.output,
    localrule: True


rule capacity_factors:
    input:
        plan.capacity_factors.output,
    localrule: True


rule siting:
    input:
        rules.write_siting_tables.output,
    localrule: True


rule sizing:
    input:
        rules.siting.input,
        rules.write_tables.output,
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
