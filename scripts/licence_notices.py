"""Print the licence notices of every crate that is compiled into the Python package.

`cargo tree` names the crates for this platform, and `cargo metadata` locates their
sources. The notices are all the licence files there, which include that of the font.
"""

import json
import re
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
LICENCE_FILE = re.compile(r"(un)?licen[cs]e|copying|copyright|notice", re.IGNORECASE)
RULE = "=" * 79
PREFACE = """\
Third-party software in blobfit's binary

The binary contains the Rust standard library (MIT OR Apache-2.0), the DejaVu Sans font
(through the crate dejavu), and the crates below. Each crate is listed with the licence
and the authors that it declares. Their licence files follow, with equal texts given
once. A crate that ships no such file is under the standard text of its licence.
"""


def cargo(arguments: str) -> str:
    command = ["cargo", *arguments.split(), "--locked"]
    return subprocess.check_output(command, cwd=ROOT, encoding="utf-8")


def linked_crates() -> list[dict[str, Any]]:
    """Return the metadata of the dependencies, without those that only build or test."""
    tree = cargo("tree -p blobfit-python --edges normal,no-proc-macro --prefix none")
    linked = {tuple(line.split()[:2]) for line in tree.splitlines()}
    return [
        crate
        for crate in json.loads(cargo("metadata --format-version 1"))["packages"]
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked
    ]


def main() -> None:
    lines, files_by_text = [PREFACE], defaultdict(list)
    for crate in linked_crates():
        title = f"{crate['name']} {crate['version']}"
        authors = [author.split(" <")[0] for author in crate["authors"]]
        lines.append("; ".join([f"{title}: {crate['license']}", *authors]))
        folder = Path(crate["manifest_path"]).parent
        for path in sorted(folder.rglob("*")):
            if path.is_file() and LICENCE_FILE.match(path.name):
                text = path.read_text(encoding="utf-8").strip("\n")
                files_by_text[text].append(f"{title}: {path.relative_to(folder)}")
    for text, files in files_by_text.items():
        lines += ["", RULE, *files, RULE, "", text]
    print(*lines, sep="\n")


if __name__ == "__main__":
    main()
