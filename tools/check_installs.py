"""Install the committed tree in each supported way, and run the main job from outside it.

    python tools/check_installs.py [CASE ...] [--pytest-args=ARGS]

It is slow, and no part of CI. Other Pythons are looked for in pyenv and on PATH. The read-only
case needs root and a system Python that other users may run.
"""

import argparse
import os
import pwd
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from functools import cached_property, partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COLCON = [
    "colcon-core==0.21.3",
    "colcon-ros==0.5.0",
    *(f"colcon-{x}" for x in ("python-setup-py", "bash", "recursive-crawl", "test-result")),
    "setuptools<80",  # later ones cannot make a symlink install
]
KILTED = [
    "ros-rclpy[fastrtps]==9.1.2",
    "ros-wheels-bootstrapper==0.1.2",
    *(f"ros-{x}==5.5.1" for x in ("sensor-msgs", "nav-msgs", "diagnostic-msgs", "std-srvs")),
]
# A simulated bag goes through the real node, and through replay with a shipped settings file.
MAIN_JOB = """
{anukf} simulate -o bag --format mcap --duration 20
{anukf} demo bag
settings=$(python -c 'from anukf_ros.resources import shipped; print(shipped("config"))')
{anukf} replay bag -o track.csv --config $settings/default.yaml --set process_noise.model=paper
python -c 'import sys, numpy, scipy, numba, onnxruntime as o; print("With Python",
  sys.version.split()[0], *(f"{{m.__name__}} {{m.__version__}}" for m in (numpy, scipy, numba, o)))'
"""
TRAINING_JOB = """
anukf simulate -o dive --duration 120
recipes=$(python -c 'import anukf_training as t; print(t.__path__[0])')/recipes
sed -E 's/ steps: [0-9]+/ steps: 3/' $recipes/vehicle.yaml > short.yaml
anukf-train fit short.yaml dive -o model
anukf replay dive -o own.csv --set process_noise.model=model
"""
OFFLINE_JOB = """
anukf simulate -o dive --duration 60
anukf inspect dive
anukf replay dive -o smooth.csv --smooth
anukf report dive -o report.html
anukf calibrate dive -o calibrated.yaml
"""


class Failed(Exception):
    """A command failed, or this machine lacks something."""


def run(*command, **options):
    result = subprocess.run([str(x) for x in command], capture_output=True, text=True, **options)
    if result.returncode:
        raise Failed(f"{command}\n{result.stdout[-3000:]}{result.stderr[-3000:]}")
    return result.stdout


def pip(venv, *arguments):
    run(venv / "bin" / "python", "-m", "pip", *arguments)


def find_python(version):
    in_pyenv = sorted(Path.home().glob(f".pyenv/versions/{version}.*/bin/python"))
    if not (found := next(iter(in_pyenv), None) or shutil.which(f"python{version}")):
        raise Failed(f"There is no Python {version} here.")
    return found


class Checks:
    def __init__(self, scratch, pytest_args):
        self._scratch, self._pytest_args = scratch, pytest_args
        self._clone = scratch / "clone"
        run("git", "clone", ROOT, self._clone)
        pins = (self._clone / "requirements" / "ros-wheels.txt").read_text().split("\n\n")[0]
        self._jazzy = [line for line in pins.splitlines() if not line.startswith("#")]

    def wheel(self):
        pip(self._with_torch, "install", "--force-reinstall", "--no-deps", *self._wheels)
        return self._job(self._with_torch, TRAINING_JOB)

    def git(self):
        url = f"git+{self._clone.as_uri()}"
        pip(self._with_torch, "uninstall", "--yes", "anukf_ros", "anukf_training")
        pip(self._with_torch, "install", url, f"{url}#subdirectory=training")
        return self._job(self._with_torch, TRAINING_JOB)

    def colcon(self, *options):
        venv, workspace = self._with_colcon, self._folder()
        run("git", "clone", self._clone, workspace / "src" / "anukf_ros")
        script = f"""
            cd {workspace}
            colcon build {" ".join(options)}
            colcon test --return-code-on-test-failure --event-handlers console_direct+ \
                --pytest-args {shlex.join(f" {x}" for x in shlex.split(self._pytest_args))}
            colcon test-result
            source install/setup.bash
            test -x install/anukf_ros/lib/anukf_ros/anukf_node
            test -f install/anukf_ros/share/anukf_ros/launch/anukf.launch.py
            cd $OLDPWD
        """
        return self._job(venv, script, anukf=workspace / "install/anukf_ros/lib/anukf_ros/anukf")

    def read_only(self):
        venv = self._venv("/usr/bin/python3", self._wheels[0], *self._jazzy)
        run("chmod", "-R", "a+rX,a-w", venv)
        return self._job(venv, user=pwd.getpwnam("nobody"))

    def oldest(self):
        declared = re.findall(r'"([\w-]+)>=([\d.]+)"', (self._clone / "setup.py").read_text())
        pins = [f"{name}=={version}" for name, version in declared]
        venv = self._venv(find_python("3.10"), self._wheels[0], *self._jazzy, *pins)
        return self._job(venv, OFFLINE_JOB)

    def python(self, version):
        return self._job(self._venv(find_python(version), self._wheels[0], *self._jazzy))

    def kilted(self):
        return self._job(self._venv(find_python("3.12"), self._wheels[0], *KILTED))

    @cached_property
    def _wheels(self):
        folder, source = self._folder(), self._folder() / "source"
        run("git", "clone", self._clone, source)
        pip(
            self._venv(sys.executable),
            "wheel",
            "--no-deps",
            "-w",
            folder,
            source,
            source / "training",
        )
        return sorted(folder.glob("*.whl"))

    @cached_property
    def _with_torch(self):
        develop = (self._clone / "requirements" / "develop.txt").read_text()
        torch = re.search(r"torch==\S+", develop)[0]
        return self._venv(sys.executable, *self._wheels, torch, *self._jazzy)

    @cached_property
    def _with_colcon(self):
        ros = ("-r", self._clone / "requirements" / "ros-wheels.txt")
        venv = self._venv(sys.executable, f"{self._wheels[0]}[test]", *ros, *COLCON)
        pip(venv, "uninstall", "--yes", "anukf_ros")
        tools = self._clone / "tools"
        run(venv / "bin" / "python", tools / "build_interfaces.py", tools / "tf2_msgs")
        return venv

    def _folder(self):
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        folder.chmod(0o755)
        return folder

    def _venv(self, python, *requirements):
        venv = self._folder()
        run(python, "-m", "venv", venv)
        if requirements:
            pip(venv, "install", "--no-compile", *requirements)
        return venv

    def _job(self, venv, before="", anukf="anukf", user=None):
        work = self._folder()
        environment = {"PATH": f"{venv}/bin:/usr/bin:/bin", "HOME": str(work), "LANG": "C.UTF-8"}
        environment |= {k: v for k, v in os.environ.items() if k.startswith(("OPENBLAS_", "ORT_"))}
        identity = {}
        if user:
            os.chown(work, user.pw_uid, user.pw_gid)
            environment["HOME"] = "/nonexistent"
            identity = {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        script = before + MAIN_JOB.format(anukf=anukf)
        output = run("bash", "-ec", script, cwd=work, env=environment, **identity)
        if float(re.search(r"Velocity RMSE +(\S+) m/s", output)[1]) > 0.03:
            raise Failed(output)
        return " ".join(re.findall(r"^(?:With Python|Summary: \d+ tests).*", output, re.M))


CASES = {
    "wheel": Checks.wheel,
    "git": Checks.git,
    "colcon": Checks.colcon,
    "colcon-symlink": lambda checks: checks.colcon("--symlink-install"),
    "read-only": Checks.read_only,
    "oldest": Checks.oldest,
    **{version: partial(Checks.python, version=version) for version in ("3.10", "3.12", "3.13")},
    "kilted": Checks.kilted,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--pytest-args", default="-q", help="for colcon test")
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"unknown case {unknown.pop()}")
    failures = 0
    with tempfile.TemporaryDirectory(prefix="anukf-installs-") as scratch:
        Path(scratch).chmod(0o755)
        checks = Checks(Path(scratch), args.pytest_args)
        for name in args.cases or CASES:
            try:
                print(f"{name}: ok. {CASES[name](checks)}", flush=True)
            except Failed as failure:
                failures += 1
                print(f"{name}: FAILED. {failure}", flush=True)
    return bool(failures)


if __name__ == "__main__":
    sys.exit(main())
