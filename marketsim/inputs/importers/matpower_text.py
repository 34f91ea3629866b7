"""Parsing the text of a MATPOWER case as data.

Besides numbers and matrices, the parser takes arithmetic on numbers, and the conversions of units
with which MATPOWER's distribution cases end. It refuses any other code that could change the case.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from marketsim.model.errors import InputError

# MATPOWER's names for the columns of its matrices.
COLUMNS = {
    "baseMVA": "baseMVA",
    "bus": "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN "
    "QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST",
}
_INDEX = {name: k for names in COLUMNS.values() for k, name in enumerate(names.split())}
_MIN_COLUMNS = {"baseMVA": 1, "bus": 13, "gen": 10, "branch": 11, "gencost": 4}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "sin", "cos", "tan", "acos")}
_HARMLESS = re.compile(r"(end|endfunction|else|define_constants|clc|clear|disp|fprintf|warning)\b")
_CONTROL = re.compile(r"(if|elseif|for|while|switch|try|return|function)\b")
_RUNS_CODE = re.compile(r"(eval|evalin|assignin|run|load|source)\b")
_NAMED_COLUMNS = r"\(\s*:\s*,\s*\[?([A-Z][A-Z_\d, ]*)]?\s*\)"


class Row(NamedTuple):
    """A row of a matrix, and its line in the file. `at` gives a column by MATPOWER's name."""

    line: int
    numbers: list[float]

    def at(self, column: str) -> float:
        """Return the number in a column, or zero if the row is too short to have it."""
        return self.numbers[_INDEX[column]] if _INDEX[column] < len(self.numbers) else 0.0


class CaseText:
    """The matrices of a MATPOWER case, its other fields' names, and the lines that are not run."""

    def __init__(self, text: str, path: Path) -> None:
        self.matrices: dict[str, list[Row]] = {}
        self.other_fields: list[str] = []
        self.skipped_lines: list[int] = []
        self._path, self._variables = path, {"pi": math.pi}
        text = _without_comments(text)
        struct = re.search(r"(\w+)\.baseMVA\b", text)
        # A case of version 1 has no struct, and its matrices are variables.
        self._prefix = f"{struct[1]}." if struct else ""
        if not re.search(r"\bbaseMVA\s*=", text):
            return
        is_conditional = False
        for line, statement in _statements(text, path):
            if _CONTROL.match(statement):
                is_conditional |= bool(self.matrices) or not statement.startswith("function")
            elif _RUNS_CODE.match(statement):
                raise self._refusal(line, "may change the case")
            elif _HARMLESS.match(statement):
                continue
            elif "=" in statement:
                self._assign(line, statement, is_conditional)
            else:
                self.skipped_lines.append(line)

    def _assign(self, line: int, statement: str, is_conditional: bool) -> None:
        target, _, value = statement.partition("=")
        line, target, value = line + target.count("\n"), target.strip(), value.strip(" \t")
        field = re.fullmatch(rf"(?s){re.escape(self._prefix)}(\w+)(.*)", target)
        name = field[1] if field else ""
        if self._prefix and re.search(rf"\b{self._prefix[:-1]}\b(?!\.\w)", target):
            raise self._refusal(line, "may change the case")
        if field and name in COLUMNS:
            is_first = not field[2] and name not in self.matrices
            is_literal = re.fullmatch(r"\[[^][]*]", value) or name == "baseMVA"
            if is_first and is_literal and not is_conditional:
                self.matrices[name] = self._rows(name, value, line)
            elif is_conditional or not self._convert_units(name, field[2], value):
                raise self._refusal(line, f"changes mpc.{name}")
        elif field and self._prefix:
            if name not in self.other_fields and not re.fullmatch(r"\[\s*]", value):
                self.other_fields.append(name)
        else:
            # A variable that is not a plain number stays unknown, so any use of it is refused.
            for variable in re.findall(r"\w+", target) if not target.isidentifier() else ():
                self._variables.pop(variable, None)
            number = math.nan
            with suppress(ValueError):
                number = math.nan if is_conditional else self._number(value)
            self._variables[target] = number

    def _refusal(self, line: int, effect: str) -> InputError:
        return InputError(
            f"{self._path}, line {line}: this line {effect} by code, which is not run; "
            "save the case with savecase"
        )

    def _convert_units(self, name: str, selection: str, value: str) -> bool:
        """If a statement sets named columns to a multiple of named columns, apply it."""
        matrix = re.escape(self._prefix + name)
        left = re.fullmatch(_NAMED_COLUMNS, selection)
        right = re.fullmatch(rf"(?s){matrix}{_NAMED_COLUMNS}\s*\.?([*/].*)", value)
        if not (left and right):
            return False
        try:
            factor = self._number(f"1{right[2]}", only_factors=True)
            targets, sources = (re.findall(r"\w+", side[1]) for side in (left, right))
            for row in self.matrices[name]:
                for target, old in zip(targets, list(map(row.at, sources)), strict=True):
                    row.numbers[_INDEX[target]] = old * factor
        except (ValueError, LookupError):
            return False
        return math.isfinite(factor)

    def _rows(self, name: str, value: str, first_line: int) -> list[Row]:
        body = value.strip("[]") if value.startswith("[") else value.replace(" ", "")
        rows, carried = [], ""
        for line, text in enumerate(body.split("\n"), start=first_line):
            text, continues, _ = (carried + text).partition("...")
            carried = f"{text} " if continues else ""
            parts = (part.replace(",", " ").split() for part in text.split(";") if not continues)
            for words in filter(None, parts):
                rows.append(Row(line, [self._cell(word, line) for word in words]))
                # A decimal comma, or a space within a number, would shift the later columns.
                needed = len(rows[0].numbers) if name != "gencost" else len(words)
                if len(words) != needed or needed < _MIN_COLUMNS[name]:
                    raise InputError(
                        f"{self._path}, line {line}: this row has {len(words)} columns, "
                        f"and needs {max(needed, _MIN_COLUMNS[name])}"
                    )
        return rows

    def _cell(self, word: str, line: int) -> float:
        with suppress(ValueError):
            if not math.isnan(number := float(word) if _is_float(word) else self._number(word)):
                return number
        raise InputError(f"{self._path}, line {line}: {word!r} is not a number")

    def _number(self, text: str, only_factors: bool = False) -> float:
        """Evaluate arithmetic on numbers, variables and cells of matrices, or raise ValueError."""
        try:
            tree = ast.parse(text.strip().replace("^", "**"), mode="eval").body
            if only_factors and isinstance(getattr(tree, "op", None), ast.Add | ast.Sub):
                raise ValueError(text)
            return float(self._value(tree))
        except (SyntaxError, LookupError, ArithmeticError, RecursionError, MemoryError) as error:
            raise ValueError(text) from error

    def _value(self, node: Any) -> float:
        match node:
            case ast.Constant(int() | float() as number):
                return float(number)
            case ast.Name(name):
                return self._variables[name]
            case ast.UnaryOp(sign, operand):
                return _OPERATORS[type(sign)](self._value(operand))
            case ast.BinOp(left, sign, right):
                return _OPERATORS[type(sign)](self._value(left), self._value(right))
            case ast.Attribute(_, "baseMVA"):
                return self.matrices["baseMVA"][0].numbers[0]
            case ast.Call(ast.Name(function), [argument]):
                return _FUNCTIONS[function](self._value(argument))
            case ast.Call(ast.Attribute(_, matrix), [ast.Constant(int(row)), ast.Name(column)]):
                return self.matrices[matrix][row - 1].at(column)
        raise ValueError(node)


def _is_float(word: str) -> bool:
    with suppress(ValueError):
        float(word)
        return True
    return False


def _without_comments(text: str) -> str:
    """Remove comments and the contents of strings, keeping each line's number."""
    text = re.sub(
        r"(?ms)^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}", lambda found: "\n" * found[0].count("\n"), text
    )
    pattern = r"""(?<![\w\])}.])'[^'\n]*'|"[^"\n]*"|(?:[%#]|//).*|\.\.\..*"""
    kept = {"'": "''", '"': "''", ".": "..."}
    return re.sub(pattern, lambda found: kept.get(found[0][0], ""), text)


def _statements(text: str, path: Path) -> Iterator[tuple[int, str]]:
    """Yield each statement with the line on which it begins."""
    depth, start, line = 0, 0, 1
    for mark in re.finditer(r"\.\.\.\n|[][(){};,\n]", text + "\n"):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth <= 0 and mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield line, re.sub(r"=\s*\.\.\.\n", "\n=", statement, count=1)
            depth, start, line = 0, mark.end(), line + text.count("\n", start, mark.end())
    if depth:
        raise InputError(f"{path}, line {line}: a bracket that opens here is never closed")
