"""Lists what the installed package makes public, for the tests of its page and its past.

Run as a program, it prints the list as JSON, which is how a release's list is stored.
"""

import inspect
import json

import blobfit


def parameters(item):
    """Return a callable's parameters as written, with "*" before the keyword-only ones."""
    try:
        found = list(inspect.signature(item).parameters.values())
    except (TypeError, ValueError):
        return []
    bare = [one.replace(annotation=one.empty) for one in found if one.name != "self"]
    ordered = [str(one) for one in bare if one.kind != one.KEYWORD_ONLY]
    keywords = [str(one) for one in bare if one.kind == one.KEYWORD_ONLY]
    return [*ordered, "*", *keywords] if keywords else ordered


def public_api():
    """Map each public name, such as "Shape.rod", to its parameters, if it has any."""
    api = {}
    for name in blobfit.__all__:
        item = getattr(blobfit, name)
        api[name] = parameters(item)
        if inspect.isclass(item):
            for member in [*vars(item), *inspect.get_annotations(item)]:
                if not member.startswith("_"):
                    api[f"{name}.{member}"] = parameters(getattr(item, member, None))
    # Attributes that only instances have cannot be found by inspecting the class.
    return api | {"Reference.shape": [], "__version__": []}


if __name__ == "__main__":
    lines = [
        f"  {json.dumps({key: value})[1:-1]}" for key, value in public_api().items()
    ]
    print("{", ",\n".join(lines), "}", sep="\n")
