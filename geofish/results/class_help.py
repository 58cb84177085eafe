"""The help of a result's class, which has each table once: an annotation, and words under it.

Editors show those words, but Python does not keep them, so they are read from the source.
"""

import ast
import inspect
import textwrap

_ATTRIBUTES, _FILES = "\n\nAttributes\n----------", "\n\nFiles\n-----"


class ClassHelp:
    """Stands as a class's ``__doc__``, so that the source is read only if help is asked for."""

    def __init__(self, kind: type) -> None:
        self._written = inspect.cleandoc(kind.__doc__ or "")

    def __get__(self, instance: object, kind: type) -> str:
        start, heading, files = self._written.partition(_FILES)
        entries = _entries(kind)
        if entries and _ATTRIBUTES not in start:
            start += _ATTRIBUTES
        return "\n".join([start, *entries]) + heading + files


def _entries(kind: type) -> list[str]:
    """Annotations that follow one another share the words under the last."""
    try:
        [definition] = ast.parse(textwrap.dedent(inspect.getsource(kind))).body
    except (OSError, TypeError):  # A user's subclass may have no file.
        return []
    entries, names = [], []
    for statement in ast.iter_child_nodes(definition):
        match statement:
            case ast.AnnAssign(target=ast.Name(name)) if not name.startswith("_"):
                names.append(name)
            case ast.Expr(ast.Constant(str(words))) if names:
                entries += [", ".join(names), textwrap.indent(inspect.cleandoc(words), "    ")]
                names = []
    return entries
