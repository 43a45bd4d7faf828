"""Jobs that are handed to the helper behave as if they ran in their own process."""

import os
import subprocess
import sys
import time
from pathlib import Path

STEPS = """
import os, sys, time
from pathlib import Path

def act(step, what):
    print(what, os.environ["WHO"], Path.cwd().name, "imported" if step in sys.modules else "")
    if what == "wait":
        Path("pid.draft").write_text(str(os.getpid()))
        Path("pid.draft").rename("pid")
        time.sleep(60)
    if what == "crash":
        sys.stdout.flush()
        os.kill(os.getpid(), 9)
    return {"fine": 0, "fail": 3}[what]
"""
IMPORTS = "import os, sys; from forewave.runtime import warm; "
JOB = IMPORTS + "sys.exit(warm.hand_over('steps:act', 'wave', sys.argv[1]))"
RUN = IMPORTS + "warm.start(99); print(os.environ[warm.VARIABLE]); input()"


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


def test_status_terminal_folder_and_environment_are_the_jobs_and_it_dies_with_its_script(tmp_path):
    (tmp_path / "steps.py").write_text(STEPS)
    (work := tmp_path / "work").mkdir()
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    env = os.environ | {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1", "OMP_NUM_THREADS": "1"}
    env.pop("FOREWAVE_WARM", None)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", RUN], env=env, **pipes) as run:
        address = run.stdout.readline().strip()
        job = {"env": env | {"FOREWAVE_WARM": address, "WHO": "me"}, "cwd": work, "text": True}
        for what, status, error in [
            ("fine", 0, ""),
            ("fail", 3, ""),
            ("other", 1, "KeyError"),
            ("crash", 1, "was killed"),
        ]:
            done = subprocess.run([sys.executable, "-c", JOB, what], capture_output=True, **job)
            assert (done.returncode, done.stdout) == (status, f"{what} me work imported\n")
            assert error in done.stderr
        with subprocess.Popen([sys.executable, "-c", JOB, "wait"], **job) as waiting:
            while not (work / "pid").exists():
                assert waiting.poll() is None
                time.sleep(0.01)
            waiting.kill()
        run.communicate("\n", timeout=30)
    assert not is_alive((work / "pid").read_text())
    assert not Path(address).exists()
