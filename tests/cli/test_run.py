"""What `windsite run` shows. Real Snakemake runs a workflow of shell lines in the place of ours."""

import _thread
import contextlib
import os
import pty
import re
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest
from support.findings import make_findings, with_planning
from support.studies import ROOT, wait_for_the_end_of

from windsite import run_study
from windsite.cli.ending import cost_lines
from windsite.cli.main import build_parser, main
from windsite.cli.study import study_source
from windsite.results.export import write_tables
from windsite.workflow import launch as workflow
from windsite.workflow.progress import NO_WORK, OTHER_STAGE, Display, Progress, duration, stage_of

SNAKEFILE = r"""
import os
from windsite.common.notes import send_event
from windsite.workflow.launch import stop_with_launcher

stop_with_launcher()
FAULT = os.environ.get("FAULT")

rule all:
    input: expand("results/demo/{scheme}.nc", scheme=["prod", "comp"])
rule build_load:
    output: "resources/demo/load.nc"
    log: "logs/load.log"
    params: lambda _: send_event("note", "Filled \033[2J2 hours.", log="logs/load.log")
    shell: "echo chatter; touch {output}"

def script(wildcards):
    log = f"logs/{wildcards.scheme}.log"
    send_event("status", "", log=log)
    if FAULT == "input" and wildcards.scheme == "prod":
        send_event("failure", "Load is missing.", log=log)
    faults = {"input": "exit 1", "killed": "kill -9 $$", "slow": "touch started; sleep 600"}
    return faults.get(FAULT, "true") if wildcards.scheme == "prod" else "true"

rule solve_network:
    input: rules.build_load.output
    output: "results/demo/{scheme}.nc"
    log: "logs/{scheme}.log"
    message: "Sizing {wildcards.scheme}"
    params: script
    shell: "{params}; touch {output}"
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    source = tmp_path / "workflow"
    source.mkdir()
    (source / "Snakefile").write_text(SNAKEFILE)
    for name in ("scripts", "config.yaml", "examples"):
        (source / name).symlink_to(ROOT / name)
    monkeypatch.setattr(workflow, "workflow_folder", lambda: source)
    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main(["run", "--cores", "1", *words])
        captured = capfd.readouterr()
        return status, (captured.err + captured.out).splitlines()

    return run


def test_a_pipe_gets_a_line_a_stage_and_the_log_gets_all(run):
    status, lines = run("--example", "demo")
    assert status == 0
    assert [re.sub(r" in \d+ s$", "", line) for line in lines] == [
        "Note: Filled ?[2J2 hours.",
        "Power system: 1 job",
        "Sizing: 2 jobs",
    ]
    assert "chatter" in Path("logs/demo/run.log").read_text()
    assert not list(Path(".snakemake/windsite").glob("events_*"))


def test_one_file_can_be_the_target_and_verbose_hides_nothing(run, tmp_path):
    target = tmp_path / "there/resources/demo/load.nc"
    status, lines = run("--directory", "there", "--target", str(target), "--verbose")
    assert (status, lines[-1]) == (0, f"File: {target}")
    assert {"chatter", "Job stats:"} <= set(lines)
    assert not Path("there/results").exists()


@pytest.mark.parametrize(
    ("fault", "cause"), [("input", "Load is missing."), ("killed", "A job was killed")]
)
def test_a_failure_shows_its_cause_first(run, monkeypatch, fault, cause):
    monkeypatch.setenv("FAULT", fault)
    status, lines = run()
    assert status == 1
    assert lines[2].startswith(f"windsite: {cause}")
    assert re.fullmatch(r"Failed: Sizing (\w+)\. Its log: .*/logs/\1\.log", lines[3])
    assert len(lines) == 5


def test_a_second_run_touches_nothing_and_the_jobs_end_with_the_first(run, tmp_path):
    code = (
        "import pathlib, sys; from windsite.workflow import launch; from windsite.cli import main;"
        "launch.workflow_folder = lambda: pathlib.Path('workflow').absolute();"
        "main.main(['run', '--cores', '1'])"
    )
    first = subprocess.Popen([sys.executable, "-c", code], env=os.environ | {"FAULT": "slow"})
    try:
        while not Path("started").exists():
            assert first.poll() is None
            time.sleep(0.05)
        family = psutil.Process(first.pid).children(recursive=True)
        log = Path("logs/demo/run.log").read_text()
        status, lines = run()
        assert status == 1 and f"active: demo, started by process {first.pid} on " in lines[-1]
        assert log and Path("logs/demo/run.log").read_text().startswith(log)
        status, lines = run("--set", "name=-x")
        assert status == 1 and "shares files with this one is running: demo" in lines[-1]
    finally:
        first.kill()
        first.wait()
    wait_for_the_end_of(family)
    status, lines = run()
    assert status == 0 and Path("results/demo/prod.nc").exists(), lines


def test_an_interrupt_of_a_notebook_stops_the_jobs(run, monkeypatch):
    """Unlike Ctrl-C in a terminal, it reaches this process alone."""
    monkeypatch.setenv("FAULT", "slow")
    family = []

    def interrupt_once_started():
        while not Path("started").exists():
            time.sleep(0.05)
        family.extend(set(psutil.Process().children(recursive=True)) - earlier)
        _thread.interrupt_main()

    earlier = set(psutil.Process().children(recursive=True))
    threading.Thread(target=interrupt_once_started, daemon=True).start()
    # A process that a script starts in the background ignores the signal.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_study({})
    finally:
        signal.signal(signal.SIGINT, handler)
    wait_for_the_end_of(family, 10)
    assert len(family) > 1 and not list(Path().glob(".snakemake/locks/*"))


def test_a_file_that_no_rule_makes_is_named(run):
    status, lines = run("--target", "results/demo/nothing.csv")
    assert status == 1
    assert "No rule to produce results/demo/nothing.csv" in " ".join(lines[:2])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--example", "nope"], "no example 'nope'. Choose from demo, europe-2017"),
        (["--target", "/elsewhere/a.nc"], "is outside"),
        (["resources/demo/load.nc"], "give it as --target"),
    ],
)
def test_a_mistaken_command_is_refused_at_once(run, words, message):
    status, lines = run(*words)
    assert status == 1 and message in lines[0]


def test_an_example_looks_for_its_inputs_in_the_current_folder():
    arguments = build_parser().parse_args(["check", "--example", "gb-no-holdout"])
    assert study_source(arguments) == (ROOT / "examples/gb-no-holdout.yaml", Path())


def test_a_terminal_gets_bars_and_what_each_stage_is_doing(tmp_path, monkeypatch):
    (events := tmp_path / "host.jsonl").write_text(
        '{"event": "run_info", "message": "", "stats": {"solve_network": 3, "all": 1}}\n'
        '{"event": "job_info", "message": "", "jobid": 1, "rule_name": "solve_network",'
        ' "rule_msg": "[b]Sizing", "log": ["a.log"]}\n'
        '{"event": "status", "message": "Iteration 7", "log": "a.log"}\n{"event": "job_fini'
    )
    reader, writer = pty.openpty()
    with os.fdopen(writer, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        patch.setenv("TERM", "xterm")
        patch.setenv("COLUMNS", "80")
        with Display(Progress(tmp_path), tmp_path, tmp_path / "run.log") as display:
            display.update()
            with events.open("a") as file:
                file.write('shed", "message": "", "job_id": 1}\n')
    shown = b""
    with contextlib.suppress(OSError), os.fdopen(reader, "rb", buffering=0) as screen:
        while chunk := screen.read(65536):
            shown += chunk
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert re.search(r"Sizing .* 0/3 .*\[b\]Sizing\. Iteration 7.*Sizing .* 1/3", text, re.DOTALL)


def test_every_rule_has_a_stage():
    text = "".join(path.read_text() for path in ROOT.glob("rules/*.smk"))
    rules = set(re.findall(r"^ *rule (\w+):", text, re.MULTILINE)) - set(NO_WORK)
    assert len(rules) > 20
    assert [rule for rule in rules if stage_of(rule) == OTHER_STAGE] == []
    known = ("retrieve_weather", "read_network_load", "solve_network", "write_siting_tables", "a_b")
    assert list(map(stage_of, known)) == [
        "Downloads",
        "Power system",
        "Sizing",
        "Results",
        OTHER_STAGE,
    ]


def test_a_run_ends_with_each_schemes_cost(tmp_path):
    findings = make_findings(partitions=["country"], periods=["2017"], step_hours=24)
    write_tables(with_planning(findings), tmp_path)
    assert cost_lines(tmp_path / "systems.csv") == [
        "System cost over 2017, sited by country:",
        "  PROD  8.7600 billion EUR with 20.0 GW offshore  +5.26%",
        "  COMP  8.9352 billion EUR with 20.0 GW offshore  +7.37%",
        "  COST  8.3220 billion EUR with 20.0 GW offshore",
        "  With no new offshore wind: 10.950 billion EUR",
        "Some inputs are synthetic: these are not real-world results.",
    ]


def test_durations():
    assert list(map(duration, (0.2, 59.6, 3725))) == ["0 s", "1 min 00 s", "1 h 02 min"]
