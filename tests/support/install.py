"""Installing availd outside the checkout, as a user would."""

import shutil
import subprocess
import sys
import venv

from tests.support.processes import ROOT

_SHIPPED = ("availd", "collector", "estimator", "deploy", "pyproject.toml", "README.md", "LICENSE")


def run(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def copy_source(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name in _SHIPPED:
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True
            )
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def install(environment, *what):
    venv.create(environment, symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", environment / "bin/python")
    run(*pip, "install", "--no-compile", "-c", ROOT / "constraints.txt", *what)
    return environment / "bin/availd"


def install_wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, copy_source(folder / "source"))
    return install(folder / "env", *folder.glob("*.whl"))
