"""The manual's reference and examples are true to the code."""

import argparse
import json
import re
import shlex
import shutil
from importlib import import_module
from pathlib import Path

import cv2
import pytest

import edgetrack
from edgetrack.cli.main import COMMANDS
from edgetrack.config.loading import Loader, require_sources
from tests.support import config_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^ *```(?:{language})\n(.*?)^ *```", page.read_text(encoding="utf-8"))


def parser_of(command):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    import_module(f"edgetrack.cli.{COMMANDS[command][0]}").add_arguments(parser)
    return parser


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them from the headings."""
    return {
        re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"(?m)^#+ (.*)", prose(page))
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = re.findall(r"\| \[[^]]+\]\(docs/([\w-]+\.md)\)", prose(ROOT / "README.md"))
    assert sorted(listed) == sorted(page.name for page in (ROOT / "docs").glob("*.md"))


def test_the_changelogs_latest_release_is_this_version():
    releases = re.findall(r"(?m)^## ([\d.]+)$", prose(ROOT / "CHANGELOG.md"))
    assert releases[0] == edgetrack.__version__


def test_the_architecture_names_every_package_and_only_files_that_exist():
    named = set(re.findall(r"`([\w/.]+)`", prose(ROOT / "docs" / "architecture.md")))
    package = ROOT / "edgetrack"
    assert {init.parent.name for init in package.glob("*/__init__.py")} <= named
    paths = [name for name in named if re.fullmatch(r"\w+/.*\.py", name)]
    assert paths
    assert [path for path in paths if not (package / path).is_file()] == []


@pytest.mark.slow
def test_the_python_example_prints_the_crossings_and_draws(walkers_video, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(walkers_video, "hall.mp4")
    [example] = blocks(ROOT / "docs" / "architecture.md", "python")
    exec(example, {})

    events = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert sorted(event["direction"] for event in events if event["type"] == "line_crossed") == ["in", "out"]
    assert cv2.imread("latest.jpg") is not None


def test_the_config_reference_is_current():
    page = config_reference.PAGE.read_text(encoding="utf-8")
    assert page == config_reference.current_page(), "run python -m tests.support.config_reference"


@pytest.mark.parametrize("text", [pytest.param(text, id=page.name) for page in PAGES for text in blocks(page, "toml")])
def test_each_toml_example_loads(text):
    assert Loader().load(text).model_fields_set


@pytest.mark.parametrize("path", sorted((ROOT / "deploy").rglob("*.toml")), ids=lambda path: path.name)
def test_each_shipped_config_can_run(path):
    require_sources(Loader(path).load())


EXAMPLES = [
    pytest.param(words, id=page.name)
    for page in PAGES
    for block in blocks(page, "sh|bash|console")
    for words in re.findall(r"(?m)(?:^|bin/|&& )edgetrack ([^|>&\n]*)", block.replace("\\\n", " "))
]


@pytest.mark.parametrize("words", EXAMPLES)
def test_each_example_command_parses(words):
    command, *rest = shlex.split(words, comments=True)
    assert command == "--version" or parser_of(command).parse_args(rest)


@pytest.mark.parametrize("command", COMMANDS)
def test_each_flag_is_described_under_its_command(command):
    section = (ROOT / "docs" / "cli.md").read_text(encoding="utf-8").split(f"\n## `{command}`\n")[1].split("\n## ")[0]
    flags = set(re.findall(r"--[a-z-]+", parser_of(command).format_usage()))
    assert flags <= set(re.findall(r"--[a-z-]+", section))
