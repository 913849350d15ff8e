"""What every table of the configuration has in common."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A key's description is the docstring under it; the reference manual is generated from those."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


def descriptions_of(section: type[Section]) -> dict[str, str]:
    """By key. Pydantic can find them too, but does so as each class is made, which slows every start."""
    module = _parsed(section.__module__)
    body = next(
        each.body for each in module.body if isinstance(each, ast.ClassDef) and each.name == section.__name__
    )
    return {
        ast.unparse(key.target): inspect.cleandoc(ast.literal_eval(text.value))
        for key, text in pairwise(body)
        if isinstance(key, ast.AnnAssign) and isinstance(text, ast.Expr)
    }


@cache
def _parsed(module: str) -> ast.Module:
    return ast.parse(inspect.getsource(sys.modules[module]))
