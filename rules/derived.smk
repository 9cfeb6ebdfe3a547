# Scenarios and the years of a pathway. Each is this workflow again, imported as a module.

for other in DERIVED:
    workflow.module(
        other.suffix, snakefile=str(HERE / "Snakefile"), config={"study": other, "records": RECORDS}
    )
    workflow.modules[other.suffix].use_rules(["*"], "*" + other.suffix)

COPIES = identical_files(
    {name: proxy.rule for name, proxy in rules._rules.items()},
    [f"{folder}/findings.nc" for folder in [RESULTS, *DERIVED_RESULTS]],
    prefix,
)


rule copy_identical_file:
    input:
        lambda wildcards: COPIES[wildcards.file],
    output:
        "{file}",
    wildcard_constraints:
        file=one_of(COPIES),
    priority: 2
    localrule: True
    shell:
        "cp {input:q} {output:q}"


# Several studies have a rule for a file that they share by its name. The first one makes it.
workflow.ruleorder("copy_identical_file", *rules._rules)
