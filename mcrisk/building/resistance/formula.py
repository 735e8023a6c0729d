"""A user's formula: arithmetic on named arrays, and nothing more."""

import ast
import contextlib
import keyword
import operator
import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import lru_cache, reduce

import numpy as np

from mcrisk.core.arrays import FloatOrArray
from mcrisk.core.errors import InputError, unknown

MAX_CHARACTERS, MAX_TERMS = 1000, 200

_KEYWORDS = re.compile(rf"\b(?:{'|'.join(keyword.kwlist)})\b")
_KEYWORD_MARK = "__keyword"

_OF_ONE = {name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs", "sin", "cos", "tan", "tanh")}
_OF_ONE |= {"ln": np.log, "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan}
_OF_MANY = {"min": lambda *x: reduce(np.minimum, x), "max": lambda *x: reduce(np.maximum, x)}
_FUNCTIONS, _CONSTANTS = _OF_ONE | _OF_MANY, {"pi": np.pi}
_OPERATORS: dict[type, object] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: np.divide,
    ast.Pow: np.float_power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


def check_formula(text: str, variables: Collection[str]) -> None:
    tree = _parsed(text)
    spellings = _spellings(variables)
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    used = [node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and id(node) not in called]
    for name in (name for name in used if name not in (*spellings, *_CONSTANTS)):
        raise InputError(f"has an {unknown('variable', name, variables)}")
    for name in (name for spelling, name in spellings.items() if spelling not in used):
        raise InputError(f"does not use the variable '{name}'; use it, or remove it")


def evaluate(text: str, variables: Mapping[str, FloatOrArray]) -> FloatOrArray:
    from simpleeval import SimpleEval

    values = {spelling: variables[name] for spelling, name in _spellings(variables).items()}
    evaluator = SimpleEval(_OPERATORS, _FUNCTIONS, _CONSTANTS | values)
    result: FloatOrArray = evaluator.eval(text, previously_parsed=_parsed(text))
    return result


def _spellings(names: Collection[str]) -> dict[str, str]:
    """Return each variable's name under the spelling that Python's parser gives it.

    The parser normalises letters, so that the micro sign becomes the Greek letter mu.
    """
    spellings: dict[str, str] = {}
    for name in names:
        other = spellings.setdefault(unicodedata.normalize("NFKC", name), name)
        if other != name:
            raise InputError(f"cannot tell the variables '{other}' and '{name}' apart; rename one of them")
    return spellings


def _parse(text: str) -> ast.expr:
    """Parse a formula in which a variable may have the name of a Python keyword, such as `lambda` or `yield`."""
    with contextlib.suppress(SyntaxError):
        return ast.parse(text, mode="eval").body
    tree = ast.parse(_KEYWORDS.sub(rf"\g<0>{_KEYWORD_MARK}", text), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            node.id = node.id.removesuffix(_KEYWORD_MARK)
    return tree


@lru_cache(maxsize=64)
def _parsed(text: str) -> ast.expr:
    """With every number a float, since whole numbers could grow without bound."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"is longer than the limit of {MAX_CHARACTERS:,} characters")
    for sign, mend in [("^", "write a power as **"), ("#", "put remarks outside the quotes")]:
        if sign in text:
            raise InputError(f"has '{sign}'; {mend}")
    try:
        tree = _parse(" ".join(text.split()))
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            "cannot be read; check its brackets, and write decimals with a point, products with *"
        ) from None
    terms = [node for node in ast.walk(tree) if isinstance(node, ast.expr)]
    if len(terms) > MAX_TERMS:
        raise InputError(f"has more than the limit of {MAX_TERMS} terms")
    for node in terms:
        _check_term(node)
    return tree


def _check_term(node: ast.expr) -> None:
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool) and value < 1e300:
            node.value = float(value)
        case ast.BinOp(op=sign) | ast.UnaryOp(op=sign) if type(sign) in _OPERATORS:
            pass
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in _FUNCTIONS:
                raise InputError(f"has an {unknown('function', name, _FUNCTIONS)}")
            if not arguments or (len(arguments) == 1) != (name in _OF_ONE):
                raise InputError(f"{name} takes {'one argument' if name in _OF_ONE else 'two arguments or more'}")
        case ast.Name():
            pass
        case _:
            found = ast.unparse(node)[:60]
            raise InputError(
                f"has '{found}', which is not arithmetic; use numbers, variables, + - * / ** and functions"
            )
