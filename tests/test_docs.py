"""The manual's examples run, and print what the manual shows.

A page's examples run in order, in one folder. What an example prints is in the block after it, titled "Output". There,
`...` stands for any words, and `~12.3` for any number. Spacing and the rules under a table's header do not count.
Commands without an output take long: they are only parsed, except in the tutorials.
"""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from evaluation import Experiment
from evaluation.cli import main
from evaluation.cli.arguments import parser
from racs_env import ImportOptions
from racs_env.recovery import efforts

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
TUTORIALS = sorted(DOCS.glob("tutorials/*.md"))
README = ROOT / "README.md"
PAGES = [README, *sorted(DOCS.glob("*.md")), *TUTORIALS]

BLOCK = re.compile(
    r'^```(\w+)(?: title="(.+?)")?\n((?s:.*?))^```\n(?:\n```text title="Output"\n((?s:.*?))^```)?', re.MULTILINE
)
NUMBER = r"[-+−]?\d[\d,]*(?:\.\d+)?"


class Block(NamedTuple):
    language: str
    file: str  # that the reader is to save it as
    code: str
    output: str

    @property
    def commands(self):
        lines = self.code.replace("\\\n", "").replace("&&", "\n").splitlines()
        return [shlex.split(line, comments=True) for line in lines]


def blocks(page):
    return [Block(*parts) for parts in BLOCK.findall(page.read_text("utf-8"))]


def all_blocks(language):
    return [block for page in PAGES for block in blocks(page) if block.language == language]


def examples(page):
    """The blocks to run. The README's first run is left to the command line's own test of it."""
    runnable = [block for block in blocks(page) if block.language in ("python", "sh")]
    if page in TUTORIALS:
        return runnable
    return [block for block in runnable if block.output and not block.code.startswith("pip")]


def words(text):
    return text.replace("─", "").split()


def matches(shown, printed):
    pattern = ""
    for word in words(shown):
        if word == "...":
            pattern += r"(?:\S+ )*?"
        else:
            pattern += NUMBER.join(map(re.escape, re.split(f"~{NUMBER}", word))) + " "
    return re.fullmatch(pattern, "".join(f"{word} " for word in words(printed))) is not None


def run(block, names):
    if block.file:
        Path(block.file).write_text(block.code, "utf-8")
    elif block.language == "python":
        exec(block.code, names)
    else:
        for program, *arguments in block.commands:
            if program == "python":
                subprocess.run([sys.executable, *arguments], check=True)
            else:
                assert program == "racs"
                assert main(arguments) == 0


def with_any_figures(output):
    return re.sub(rf"(?<![^\s(])~?({NUMBER})", r"~\1", output)


def shortened(block):
    """With less time and training. The tutorials' tracks have fewer seeds too, so their figures may be any."""
    code = re.sub(r"--(time-limit|batches) \d+", r"--\1 2", block.code)
    if re.search(r"--suite .*--policy|racs verify", code, re.DOTALL):
        return block._replace(code=code, output=with_any_figures(block.output))
    return block._replace(code=code)


def with_a_short_season(block):
    """The planner's tutorial on fewer weeks of demand. A search that is limited by work gains on any machine."""
    code = block.code.replace("--lanes", "--lanes --scenarios 2 --outsample 3")
    code = re.sub(r"--time-limit \d+ --bound", "--work 300000 --bound", code)
    return block._replace(code=code, output=with_any_figures(block.output))


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("gap 1.5%", "gap  1.5%\n", True),
        ("gap 1.5%", "gap 1.6%", False),
        ("gap 1.5%", "gap 1.5% and more", False),
        ("gap ~1.5%", "gap -1,200.25%", True),
        ("gap ~1.5%", "gap none", False),
        ("a\n...\n12 ...", "a b\nc 12", True),
        ("... 12 ...", "a 120 b", False),
    ],
)
def test_wildcards_match_no_more_than_they_should(shown, printed, expected):
    assert matches(shown, printed) == expected


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.stem)
@pytest.mark.long
def test_examples_print_what_is_shown(page, request, tmp_path, monkeypatch, capfd):
    if page in TUTORIALS:
        request.getfixturevalue("short_tracks")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    runnable = examples(page)
    if page.stem == "planners-week":
        monkeypatch.setattr(efforts, "THOROUGH", 1)
        runnable = map(with_a_short_season, runnable)
    for block in map(shortened, runnable):
        run(block, names if page.stem == "problem" else {})  # only that page's examples build on each other
        printed, errors = capfd.readouterr()
        assert "warning" not in errors
        assert matches(block.output, printed), f"{block.code}\nprinted:\n{printed}\nand not:\n{block.output}"


def test_every_python_example_shows_its_output():
    assert [block.code for block in all_blocks("python") if not block.output and not block.file] == []


@pytest.mark.parametrize(("file", "library"), [("ppo.py", "sb3_contrib"), ("record.py", "minari")])
@pytest.mark.extra
@pytest.mark.filterwarnings("ignore:.*is set to None")
def test_examples_for_other_libraries_save_something(file, library, tmp_path, monkeypatch):
    pytest.importorskip(library, reason="it needs the `learn` extra")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    (block,) = (block for block in all_blocks("python") if block.file == file)
    exec(block.code.replace("learn(10_000)", "learn(1)"), {})
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize("block", all_blocks("toml"))
def test_toml_files_load(block, tmp_path):
    path = tmp_path / "file.toml"
    path.write_text(block.code, "utf-8")
    if "racs-import/" in block.code:
        assert ImportOptions.load(path) == ImportOptions.load(ROOT / "examples" / "export.toml")
    else:
        assert Experiment.load(path).contenders


def test_commands_parse():
    commands = [command for block in all_blocks("sh") for command in block.commands if command[:1] == ["racs"]]
    assert len(commands) > 5
    assert all(parser().parse_args(command[1:]).run for command in commands)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for included in re.findall(r'^--8<-- "(.+)"$', text, re.MULTILINE):
        assert (ROOT / included).exists()
    for link in re.findall(r"\]\(([^):]+)\)", text):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists()
        if anchor and target.name != "api.md":  # whose anchors are generated, and checked by mkdocs
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_pages_that_the_source_names_exist():
    packages = ("racs_env", "solvers", "policies", "evaluation", "experiments")
    sources = [file.read_text("utf-8") for package in packages for file in (ROOT / package).rglob("*.py")]
    named = {name for source in sources for name in re.findall(r"docs/[\w/-]+\.md", source)}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []
