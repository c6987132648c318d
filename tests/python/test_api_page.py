"""The page docs/python-api.md and `help()` describe everything that is public."""

import pydoc
import re
from pathlib import Path

import blobfit
from public_api import public_api

PAGE = (Path(__file__).parents[2] / "docs/python-api.md").read_text(encoding="utf-8")
# Users get these objects from functions, and never call their constructors.
NEVER_CONSTRUCTED = {
    "Shape",
    "Reference",
    "Grid",
    "Check",
    "Configuration",
    "Solution",
    "Mobility",
    "Swimmer",
    "LubricatedPairs",
    "Trajectory",
}


def test_the_page_names_everything_public_with_its_signature():
    quoted = re.findall(r"```python\n(.*?)```|`([^`\n]+)`", PAGE, re.DOTALL)
    calls = re.split(r"\n(?=\S)", "\n".join("".join(groups) for groups in quoted))
    entries = {"".join(call.split()).replace('"', "'") for call in calls}
    missing = []
    for name, parameters in public_api().items():
        call = f"{name}({','.join(parameters)})".replace(" ", "")
        needs_signature = parameters and name not in NEVER_CONSTRUCTED
        if not entries & ({call} if needs_signature else {name, call}):
            missing.append(call)
    assert missing == []


def test_the_page_names_no_member_that_is_absent():
    members = re.findall(r"`([A-Z]\w+\.\w+)", PAGE)
    assert set(members) - public_api().keys() == set()


def test_help_shows_type_aliases_unexpanded():
    text = pydoc.render_doc(blobfit, renderer=pydoc.plaintext)
    assert "ArrayLike" in text
    assert not re.search(
        r"numpy\.(_typing|dtype)|_SupportsArray|collections\.abc", text
    )
