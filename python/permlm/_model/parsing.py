"""A formula's terms, and the columns that they read. Imported only when a formula is used."""

import ast
import re
from typing import Any

import formulaic
import pandas as pd
from formulaic.parser.types import Factor
from formulaic.parser.types import Term as Product
from formulaic.transforms import TRANSFORMS


def parse(formula: str, frame: pd.DataFrame) -> tuple[Product, list[Product]]:
    if not isinstance(formula, str):
        raise TypeError(f"formula must be text such as 'y ~ x', not {type(formula).__name__}")
    try:
        names = {"__formulaic_variables_available__": list(frame.columns)}
        parsed: Any = formulaic.Formula(formula, _context=names)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        raise ValueError(
            f"cannot read the formula {formula!r}: {str(error).splitlines()[0]}"
        ) from None
    sides = [getattr(parsed, side, None) for side in ("lhs", "rhs")]
    if not all(isinstance(side, formulaic.SimpleFormula) for side in sides) or len(parsed.lhs) != 1:
        raise ValueError(
            "the formula must be one response, '~' and its terms, as in 'y ~ a + b', "
            f"not {formula!r}"
        )
    if len(parsed.rhs) == 0:
        raise ValueError(f"the formula {formula!r} has no terms; add one, or keep the intercept")
    return parsed.lhs[0], list(parsed.rhs)


def variables(factor: Factor, frame: pd.DataFrame) -> list[str]:
    """The columns that a factor reads. Formulaic's own list misses those inside some transforms."""
    if factor.eval_method is not Factor.EvalMethod.PYTHON:
        return [factor.expr] if factor.eval_method is Factor.EvalMethod.LOOKUP else []
    quoted = re.findall(r"`([^`]*)`", factor.expr)
    nodes = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", "0", factor.expr))))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    for call in calls:
        match call:
            case ast.Call(ast.Name("Q"), [ast.Constant(str(name))]):
                quoted.append(name)
            case ast.Call(ast.Name("Q")):
                raise ValueError(f"Q takes one name in quotes, as in Q('a b'), not {factor.expr!r}")
            case ast.Call(ast.Name("lag")):
                raise ValueError(
                    f"{factor.expr!r} would ignore time order, gaps and panels; add the lagged "
                    "values as a column"
                )
    called = [call.func for call in calls]
    names = [node.id for node in nodes if isinstance(node, ast.Name) and node not in called]
    return quoted + [name for name in names if name in frame.columns or name not in TRANSFORMS]
