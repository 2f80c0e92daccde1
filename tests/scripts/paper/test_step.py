import re

from tests.launching import ROOT, python, run


def test_a_step_is_timed_on_every_task_and_at_every_size():
    script = ROOT / "scripts/paper/step.py"
    printed = run(python(script, "--repeats", 1, "--nodes", 100, 200)).stdout
    timed = re.findall(r"^\| (\S+) +\| +\d", printed, re.MULTILINE)
    assert timed == [*(f"OI_{nodes}_8" for nodes in range(50, 101, 5)), "mean", "100", "200"]
