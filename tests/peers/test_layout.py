"""The source has an order to read in: no file needs, by any way round, a file that needs it."""

import graphlib
import re

import pytest
from conftest import ROOT

ROOTS = [*sorted(ROOT.glob("crates/*/src/lib.rs")), ROOT / "crates/cli/main.rs"]
DEFINITION = r"^(?:pub\S* |    pub )?(?:async )?(?:struct|enum|trait|type|fn|const|static|macro_rules!) {}\b"


def code(file):
    """Without its comments and its tests."""
    return re.sub(r"//.*", "", file.read_text().split("#[cfg(test)]\nmod tests {")[0])


def paths(tree):
    """Each path of a `use` tree, as a list of names."""
    while inner := re.search(r"([\w:]*)\{([^{}]*)\}", tree):
        spread = ",".join(inner[1] + part.strip() for part in inner[2].split(",") if part.strip())
        tree = tree[: inner.start()] + spread + tree[inner.end() :]
    return [path.strip().split(" as ")[0].split("::") for path in tree.split(",")]


def child(file, name):
    folder = file.parent if file.stem in ("lib", "main", "mod") else file.with_suffix("")
    return next((path for path in (folder / f"{name}.rs", folder / name / "mod.rs") if path.exists()), None)


def parent(file, root):
    folder = file.parent.parent if file.stem == "mod" else file.parent
    if folder == root.parent:
        return root
    return folder / "mod.rs" if (folder / "mod.rs").exists() else folder.with_suffix(".rs")


def home(file, path, root, tried=()):
    """The file that defines what `path` names, or None for another crate's item."""
    if (file, path) in tried:
        return None
    tried = (*tried, (file, path))
    for name in path:
        below = root if name == "crate" else parent(file, root) if name == "super" else child(file, name)
        if below:
            file = below
        elif name == "self" or re.search(DEFINITION.format(re.escape(name)), code(file), re.MULTILINE):
            return file
        else:
            used = [path for tree in re.findall(r"\buse ([^;]+);", code(file)) for path in paths(tree)]
            passed_on = [[*path[:-1], name] for path in used if path[-1] in (name, "*") and len(path) > 1]
            inside = [path for path in passed_on if path[0] in ("crate", "super") or child(file, path[0])]
            return next(filter(None, (home(file, path, root, tried) for path in inside)), None)
    return file


def needs(file, root):
    text = code(file)
    named = [path for tree in re.findall(r"^use ([^;]+);", text, re.MULTILINE) for path in paths(tree)]
    body = re.sub(r"\buse [^;]+;", "", text)
    named += [path.split("::") for path in re.findall(r"(?<![\w:$])\w+(?:::\w+)+", body)]
    inside = [path for path in named if path[0] in ("crate", "super") or child(file, path[0])]
    return {home(file, path, root) for path in inside} - {None, file}


@pytest.mark.parametrize("root", ROOTS, ids=lambda root: root.relative_to(ROOT).parts[1])
def test_there_is_no_cycle_between_files(root):
    graph = {file: needs(file, root) for file in root.parent.rglob("*.rs")}
    assert any(graph.values())
    graphlib.TopologicalSorter(graph).prepare()
