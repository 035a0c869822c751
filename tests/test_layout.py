"""The packages' folders are their table of contents, and imports point one way."""

import ast
import graphlib
import inspect
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# From the ground up. A part may import those in earlier groups, and none beside it.
ORDER = {
    "racs_env": "support | problem | rules | cases recovery | demand | io | rolling | envs",
    "solvers": "mip | core | formulation | bounds | recourse | search | methods | lshaped",
    "policies": "board | adapters baselines learned surrogate | registry",
    "evaluation": "workers | results | comparison | report | planning | suite variants | cli | __main__",
}
RANKS = {
    (package, part): (i, j)
    for i, (package, groups) in enumerate(ORDER.items())
    for j, group in enumerate(groups.split("|"))
    for part in group.split()
}
EXCEPTION = ("racs_env.problem.instance", "racs_env.demand")  # the released `Instance.generate`
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ORDER
    for path in sorted((ROOT / package).rglob("*.py"))
}


def imported(node):
    """The modules that code imports when it runs, in functions too."""
    if isinstance(node, ast.ImportFrom):
        names = [f"{node.module}.{alias.name}" for alias in node.names]
        yield from (name if name in FILES else node.module for name in names)
    elif isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imported(child)


IMPORTS = {
    module: {
        target
        for target in imported(ast.parse(path.read_text("utf-8")))
        if target.partition(".")[0] in ORDER and (module, target) != EXCEPTION
    }
    for module, path in FILES.items()
}


def rank(module):
    package, *parts = module.split(".")
    return RANKS[package, parts[0]] if parts else (list(ORDER).index(package), 99)


def test_imports_point_one_way():
    wrong = [
        (module, target)
        for module, targets in IMPORTS.items()
        for target in targets
        if module.split(".")[:2] != target.split(".")[:2] and rank(target) >= rank(module)
    ]
    assert wrong == []


def test_there_is_no_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(FILES)


@pytest.mark.parametrize("package", ORDER)
def test_few_files_are_loose_and_the_tests_mirror_the_folders(package):
    assert len(list((ROOT / package).glob("*.py"))) <= 6
    folders, tested = (
        {init.parent.name.removeprefix("test_") for init in parent.glob("*/__init__.py")}
        for parent in (ROOT / package, ROOT / "tests" / f"test_{package}")
    )
    assert tested == folders


def test_no_two_files_share_a_name():
    assert [name for name, count in Counter(path.stem for path in FILES.values()).items() if count > 1] == ["__init__"]


@pytest.mark.parametrize(
    "package",
    [
        *ORDER,
        "racs_env.cases",
        "racs_env.envs",
        "racs_env.rolling",
        "evaluation.report.plots",
        "evaluation.report.paper_figures",
    ],
)
def test_each_export_documents_its_parameters(package):
    module = import_module(package)
    for name in getattr(module, "__all__", None) or [name for name in vars(module) if not name.startswith("_")]:
        exported = getattr(module, name)
        if not getattr(exported, "__module__", "").startswith(package):
            continue
        if inspect.isfunction(exported) or (inspect.isclass(exported) and not issubclass(exported, Exception)):
            described = re.findall(r"^\s+\**(\w+): ", exported.__doc__, re.MULTILINE)
            assert {*inspect.signature(exported).parameters} - {"args", "kwargs"} <= {*described}, name
