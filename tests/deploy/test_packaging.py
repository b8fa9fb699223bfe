"""Installed outside the checkout, the package is whole. Its dependencies are borrowed, so no network is needed."""

import os
import shutil
import site
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from edgetrack.config.loading import parse
from tests.support.waiting import need

ROOT = Path(__file__).parents[2]


def run(*command, cwd):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def files_of(package):
    paths = (path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(package): path.read_bytes() for path in paths}


def test_a_plain_install_has_at_most_31_packages():
    def closure(requirements):
        for requirement in map(Requirement, requirements or ()):
            if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
                yield canonicalize_name(requirement.name)
                yield from closure(metadata.requires(requirement.name))

    packages = {"edgetrack", *closure(parse((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])}
    assert "llvmlite" in packages
    assert len(packages) <= 31, sorted(packages)


@pytest.mark.slow
@pytest.mark.timeout(900)
def test_a_wheel_and_a_git_url_both_run_the_demo(tmp_path):
    git, source, venv = need("git"), tmp_path / "source", tmp_path / "venv"
    shutil.copytree(ROOT / "edgetrack", source / "edgetrack", ignore=shutil.ignore_patterns("__pycache__"))
    for path in [*ROOT.glob("*.*"), *ROOT.glob("LICENSE*")]:
        if path.is_file() and path.name != ".git":
            shutil.copy(path, source)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (("init", "-q"), ("add", "."), (*author, "commit", "-qm", "Test")):
        run(git, *step, cwd=source)
    run(sys.executable, "-m", "venv", venv, cwd=tmp_path)
    [packages] = venv.glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    pip, offline = (venv / "bin" / "python", "-m", "pip"), ("--no-deps", "--no-build-isolation", "--no-index")
    run(*pip, "wheel", *offline, source, cwd=tmp_path)

    for package in (next(tmp_path.glob("edgetrack-*.whl")), f"git+{source.as_uri()}"):
        run(*pip, "install", *offline, "--ignore-installed", "--no-compile", package, cwd=tmp_path)
        assert files_of(packages / "edgetrack") == files_of(source / "edgetrack")
        where = run(venv / "bin" / "python", "-c", "import edgetrack; print(edgetrack.__file__)", cwd=venv)
        assert where.startswith(str(packages))
        small = ("--set", "realtime=false", "--set", "width=320", "--set", "height=240")
        assert "line_crossed" in run(venv / "bin" / "edgetrack", "demo", *small, cwd=venv)
        (venv / "bin" / "edgetrack").unlink()
        for path in files_of(packages / "edgetrack"):  # compiled kernels stay, to save compiling them twice
            (packages / "edgetrack" / path).unlink()
