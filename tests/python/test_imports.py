"""The crate's imports point one way."""

import graphlib
import re
from pathlib import Path

SOURCE = Path(__file__).parents[2] / "src"
LAYERS = [
    "optimise",
    "kernel",
    "shape",
    "fluid",
    "grid",
    "slip",
    "lubrication",
    "reference",
    "mobility",
    "dynamics",
    "calibrate",
]


def module(path):
    parts = path.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] in ("mod", "lib") else parts


def expand(tree):
    """The paths in a `use` tree."""
    inner = re.search(r"([\w:]*)\{([^{}]*)\}", tree)
    if not inner:
        return [
            path.split(" as ")[0].strip() for path in tree.split(",") if path.strip()
        ]
    paths = ",".join(inner[1] + path for path in expand(inner[2]))
    return expand(tree[: inner.start()] + paths + tree[inner.end() :])


def absolute(here, path):
    parts = [part for part in path.split("::") if part != "self"]
    if parts[0] == "crate":
        return tuple(parts[1:])
    while parts and parts[0] == "super":
        here, parts = here[:-1], parts[1:]
    return here + tuple(parts)


TEXTS = {
    module(path): re.sub(r"//.*", "", path.read_text().split("#[cfg(test)]\n")[0])
    if path.name not in ("mod.rs", "lib.rs")
    else re.sub(r"//.*", "", path.read_text().split("mod tests {")[0])
    for path in SOURCE.rglob("*.rs")
    if path.name not in ("tests.rs", "testing.rs", "main.rs")
}


def used(here, public):
    pattern = r"^pub(?:\(\w+\))? use ([^;]*);" if public else r"^use ([^;]*);"
    trees = re.findall(pattern, TEXTS[here], re.MULTILINE)
    paths = [path for tree in trees for path in expand(" ".join(tree.split()))]
    if not public:
        body = re.sub(r"\buse [^;]*;", "", TEXTS[here])
        paths += re.findall(r"\b(?:crate|super)(?:::\w+)+", body)
    is_ours = lambda path: (
        path.startswith(("crate", "super")) or (*here, path.split("::")[0]) in TEXTS
    )
    return [absolute(here, path) for path in paths if is_ours(path)]


def definer(path):
    """The file that defines an item, through any re-exports but the root's."""
    length = max(k for k in range(len(path) + 1) if path[:k] in TEXTS)
    file, rest = path[:length], path[length:]
    sources = [other for other in used(file, True) if file and rest[:1] == (other[-1],)]
    return definer(sources[0]) if sources else file


IMPORTS = {
    here: {definer(path) for path in used(here, False)} - {here}
    for here in TEXTS
    if here
}


def test_no_files_import_each_other_in_a_circle():
    assert ("kernel", "rpy") in IMPORTS[("kernel", "interaction")]
    graphlib.TopologicalSorter(IMPORTS).prepare()


def test_no_module_imports_through_the_root():
    assert [here for here, files in IMPORTS.items() if () in files] == []


def test_the_layers_import_only_those_below():
    for here, files in IMPORTS.items():
        if here[0] in LAYERS:
            above = [*LAYERS[LAYERS.index(here[0]) + 1 :], "io", "plot", "cli"]
            assert [file for file in files if file[:1] and file[0] in above] == [], here
