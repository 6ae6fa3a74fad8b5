"""The manual's examples run, and print what it shows.

A `console` block is run here: lines after `$ ` are a command, and the rest is its output, in which `...` stands for
anything and numbers are right to the digits shown. `sh` blocks set things up or run long; the toolchain tests run
those of the clients page.
"""

import re
import shutil
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from service.settings import Settings
from tests.manual import blocks_of
from tests.servers import ROOT, environment

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in PAGES)
NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"


def shows(shown, printed):
    """Whether the parts of `shown` between its ellipses come in `printed`, in order."""
    shown, printed, position = re.sub(r"\s", "", shown), re.sub(r"\s", "", printed), 0
    for part in shown.split("..."):
        texts, numbers = re.split(NUMBER, part), [Decimal(number) for number in re.findall(NUMBER, part)]
        for match in re.compile(f"({NUMBER})".join(map(re.escape, texts))).finditer(printed, position):
            if all(
                abs(Decimal(got) - want) <= Decimal("0.51").scaleb(want.as_tuple().exponent)
                for got, want in zip(match.groups(), numbers, strict=True)
            ):
                position = match.end()
                break
        else:
            return False
    return True


def test_a_wrong_figure_would_be_noticed():
    assert shows('{"a": 1.23e-5, ... "c": 3}', '{"a":0.00001234,"b":2,"c":3.0}')
    assert not shows('{"a": 1.24e-5, ...', '{"a":0.00001234}')
    assert not shows('... "d": 3}', '{"c":3}')


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name == "networks.md"))
        for page in PAGES
        if "```console" in page.read_text(encoding="utf-8")
    ],
)
def test_examples_print_what_the_page_shows(page, server, tmp_path, program):
    program("curl")
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    (tmp_path / ".venv").symlink_to(Path(sys.executable).parents[1])
    for block in blocks_of(page):
        for command, shown in re.findall(
            r"^\$ (.*\n(?:  .*\n)*)((?:(?!\$ ).*\n)*)", block.text * (block.language == "console"), re.MULTILINE
        ):
            command = command.replace("127.0.0.1:8000", f"127.0.0.1:{server.port}")
            run = subprocess.run(
                ["bash", "-o", "pipefail", "-c", command], cwd=tmp_path, env=environment(),
                stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8",
            )  # fmt: skip
            assert run.returncode == 0, command + run.stdout
            assert shows(shown, run.stdout), command + run.stdout


def test_every_code_and_setting_is_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "service").rglob("*.py"))
    codes = re.findall(r'(?:Refusal\(\s*|warn\(\s*|code, detail = )"(\w+)"', source)
    assert len(set(codes)) > 40
    assert [code for code in codes if f"`{code}`" not in MANUAL] == []
    assert [name for name in Settings.model_fields if f"FADESTAT_{name.upper()}" not in MANUAL] == []


def test_links_and_make_targets_exist():
    for page in PAGES:
        for target in re.findall(r"]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    for target in re.findall(r"(?:^|`)make ([a-z-]+)(?=`|$|  +#)", MANUAL, re.MULTILINE):
        assert f"\n{target}:" in (ROOT / "Makefile").read_text()
