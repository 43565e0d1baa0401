import os
import re
import subprocess
from pathlib import Path

from tests.support.daemon import AVAILD, availd
from tests.support.processes import ROOT


def test_deploy_files_writes_each_file_that_the_deployment_page_copies(tmp_path):
    availd("deploy-files", tmp_path / "deploy")
    page = (ROOT / "docs/guides/install.md").read_text().partition("## Containers")[0]
    named = set(re.findall(r"\bdeploy/[\w./*-]+", page))
    assert len(named) > 5
    assert [name for name in named if not list(tmp_path.glob(name))] == []


def test_deploy_files_may_be_repeated_but_never_overwrites_an_edit(tmp_path):
    availd("deploy-files", tmp_path)
    availd("deploy-files", tmp_path)
    edited, removed = tmp_path / "prometheus/alertmanager.yml", tmp_path / "systemd/icmp.conf"
    edited.write_text("mine")
    removed.unlink()
    assert f"{edited} exists and differs" in availd("deploy-files", tmp_path, status=2).stderr
    assert edited.read_text() == "mine"
    assert not removed.exists()
    assert "Not a directory" in availd("deploy-files", edited, status=2).stderr


def test_installed_completion_completes_commands_and_options_in_bash(tmp_path):
    script = """
        availd --install-completion >&2
        source ~/.bashrc
        complete_with=$(complete -p availd | sed 's/.*-F \\([^ ]*\\).*/\\1/')
        COMP_WORDS=(availd pre); COMP_CWORD=1; $complete_with availd; echo "${COMPREPLY[@]}"
        COMP_WORDS=(availd run --log-f); COMP_CWORD=2; $complete_with availd; echo "${COMPREPLY[@]}"
    """
    env = {"HOME": str(tmp_path), "PATH": f"{Path(AVAILD).parent}{os.pathsep}{os.defpath}"}
    done = subprocess.run(["bash", "-ec", script], env=env, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.split() == ["predict", "--log-format"], done.stderr
