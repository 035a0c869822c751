import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from evaluation import Experiment
from evaluation.cli.arguments import parser
from racs_env import ImportOptions

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))


def blocks(language, pages=PAGES):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [pytest.param(code, id=page.name) for page in pages for code in pattern.findall(page.read_text("utf-8"))]


def commands(blocks):
    text = "".join(block.values[0] for block in blocks).replace("\\\n", "")
    return [shlex.split(line, comments=True) for line in re.findall(r"(?:^|&& )racs (.*)", text, re.MULTILINE)]


@pytest.mark.parametrize("code", blocks("python"))
@pytest.mark.long
def test_python_examples_run(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert "assert " in code or capsys.readouterr().out


WALKTHROUGHS = [
    "your-data",
    "networks",
    "bookings",
    "lanes",
    "timetables",
    "plans",
    "model-files",
    "evaluation",
    "policies",
    "rolling",
]


@pytest.mark.parametrize("name", [f"{page}.md" for page in WALKTHROUGHS])
@pytest.mark.long
def test_walkthroughs_run(name, racs, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for command in commands([block for block in blocks("sh") if block.id == name]):
        code, _, errors = racs("", *command)
        assert (code, "warning" in errors) == (0, False), errors


def steps(page):
    """Each block's language, the file that it is to be saved as, and its text."""
    return re.findall(
        r'^```(python|sh)(?: title="(.+?)")?\n(.*?)^```', page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, id=page.name, marks=[pytest.mark.extra] * (page.stem == "training")) for page in TUTORIALS],
)
@pytest.mark.long
def test_tutorials_run_in_a_shortened_form(page, racs, tmp_path, short_tracks):
    if page.stem == "training":
        pytest.importorskip("torch", reason="it needs the `learn` extra")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, file, text in steps(page):
        text = re.sub(r"--(time-limit|batches) \d+", r"--\1 3", text).replace("[:8]", "[:2]")
        if file:
            Path(file).write_text(text, "utf-8")
        elif language == "python":
            exec(text, {})
        else:
            for program, *arguments in map(shlex.split, text.replace("\\\n", "").splitlines()):
                if program == "python":
                    subprocess.run([sys.executable, *arguments], check=True)
                else:
                    code, _, errors = racs("", *arguments)
                    assert (program, code, "warning" in errors) == ("racs", 0, False), errors


@pytest.mark.parametrize("file", ["ppo.py", "record.py"])
@pytest.mark.extra
@pytest.mark.filterwarnings("ignore:.*is set to None")
def test_examples_for_other_libraries_run(file, tmp_path, monkeypatch):
    pytest.importorskip("sb3_contrib" if file == "ppo.py" else "minari", reason="it needs the `learn` extra")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    exec(next(text for _, name, text in steps(ROOT / "docs" / "sequential.md") if name == file), {})
    assert list(tmp_path.iterdir())


@pytest.mark.parametrize("code", blocks("toml"))
def test_toml_files_load(code, tmp_path):
    (path := tmp_path / "file.toml").write_text(code, "utf-8")
    if "racs-import/" in code:
        assert ImportOptions.load(path) == ImportOptions.load(ROOT / "examples" / "export.toml")
    else:
        assert Experiment.load(path).contenders


def test_commands_in_the_docs_parse():
    assert len(found := commands(blocks("sh"))) > 5
    assert all(parser().parse_args(command).run for command in found)


@pytest.mark.parametrize("page", PAGES + TUTORIALS, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, _, anchor in (link.partition("#") for link in re.findall(r"\]\(([^):]+)\)", page.read_text("utf-8"))):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("marker", blocks("py", PAGES + TUTORIALS))
def test_included_files_are_marked_as_mkdocs_expects(marker):
    assert (ROOT / re.fullmatch(r'--8<-- "(.+)"\n', marker)[1]).exists()
