# Snakemake applies this to every run of the workflow.
rerun-incomplete: true
# Not `code`: it sees a script's date, where the rules' fingerprints see what the script does.
rerun-triggers: [mtime, params, input, software-env]
