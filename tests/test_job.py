import sys

from support.studies import command

PROGRAM = """
import gc
from types import SimpleNamespace

before = gc.get_threshold()
import windsite.steps.prod
from windsite.study.job import running
print(gc.isenabled(), gc.get_threshold() == before)

import windsite.study.pause_gc
print(gc.isenabled())
with running(SimpleNamespace(rule="rule", wildcards=[], log=["job.log"], threads=1)):
    print(gc.isenabled())
"""


def test_garbage_is_collected_except_while_a_job_imports(tmp_path):
    printed = command([sys.executable, "-c", PROGRAM], tmp_path)
    assert printed.splitlines() == ["True True", "False", "True"]
