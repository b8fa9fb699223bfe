"""The manual's reference and examples are true to the code."""

import argparse
import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from edgetrack.cli.main import COMMANDS
from edgetrack.config.loading import Loader, require_sources
from tests.support import config_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?ms)^ *```(?:{language})\n(.*?)^ *```", page.read_text(encoding="utf-8"))


def parser_of(command):
    parser = argparse.ArgumentParser(allow_abbrev=False)
    import_module(f"edgetrack.cli.{COMMANDS[command][0]}").add_arguments(parser)
    return parser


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
