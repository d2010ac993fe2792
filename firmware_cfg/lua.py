"""The calls in a Lua script, with what their arguments must be. The script is read once from the top, never run.

A value is a number, a truth, a text, or None where only running the script could tell.
"""

import contextlib
import math
import operator
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

Value = float | bool | str | None

_TOKEN = re.compile(
    r"""(?P<comment>--\[(?P<a>=*)\[.*?(?:\](?P=a)\]|\Z)|--[^\n]*)
    |\[(?P<b>=*)\[.*?(?:\](?P=b)\]|\Z)|"(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?
    |0[xX][0-9a-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\W\d]\w*|[=~<>]=|//|\.\.\.?|\S""",
    re.VERBOSE | re.DOTALL,
)
_BLOCK_ENDS = ("end", "else", "elseif", "until", "")
_UNARY_RANK = 7
# By how tightly each binds.
_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "or": (1, lambda left, right: right if left is False else left),
    "and": (2, lambda left, right: left if left is False else right),
    "==": (3, operator.eq),
    "~=": (3, operator.ne),
    "<": (3, operator.lt),
    "<=": (3, operator.le),
    ">": (3, operator.gt),
    ">=": (3, operator.ge),
    "..": (4, lambda left, right: None),
    "+": (5, operator.add),
    "-": (5, operator.sub),
    "*": (6, operator.mul),
    "/": (6, operator.truediv),
    "//": (6, operator.floordiv),
    "%": (6, operator.mod),
    "^": (8, math.pow),
}


@dataclass(frozen=True)
class Call:
    line: int
    name: str
    args: list[Value]
    is_certain: bool
    """False inside a loop, a function, or a branch whose condition is unknown."""

    def numbers(self, count: int) -> list[float]:
        numbers = [arg for arg in self.args[:count] if isinstance(arg, float)]
        if len(numbers) < count:
            place = next((index for index, arg in enumerate(self.args) if not isinstance(arg, float)), len(self.args))
            raise NotImplementedError(
                f"line {self.line}: argument {place + 1} of {self.name} is missing, or known only by running the "
                "script; write its number there"
            )
        return numbers


def calls_in(text: str, table: str) -> list[Call]:
    """Calls of `table`'s functions, without those in branches that cannot be taken."""
    reader = _Reader(text, f"{table}.")
    while reader.next:
        reader.block()
        reader.take()  # an `end` too many
    return reader.calls


class _Reader:
    def __init__(self, text: str, prefix: str) -> None:
        self._tokens, line, at = list[tuple[str, int]](), 1, 0
        for match in _TOKEN.finditer(text):
            line, at = line + text.count("\n", at, match.start()), match.start()
            self._tokens += [] if match["comment"] else [(match[0], line)]
        words = [word for word, _ in self._tokens]
        self._times_set = Counter(word for word, after in pairwise(words) if after == "=")
        self._tokens = [("", line), *reversed(self._tokens)]
        self._prefix, self._variables = prefix, dict[str, Value]()
        self._is_reached: bool | None = True
        self._runs_at_other_times = False
        self.calls: list[Call] = []

    @property
    def next(self) -> str:
        return self._tokens[-1][0]

    def take(self) -> str:
        return self._tokens.pop()[0] if self.next else ""

    def _skip(self, word: str) -> bool:
        return self.next == word and bool(self.take())

    @contextlib.contextmanager
    def _only_if(self, condition: bool | None) -> Iterator[None]:
        before = self._is_reached
        self._is_reached = False if False in (before, condition) else before and condition
        yield
        self._is_reached = before

    def block(self) -> None:
        while self.next not in _BLOCK_ENDS:
            if self._skip("if"):
                self._branches()
                self.take()
            elif self.next in ("for", "while", "repeat"):
                self._body(self.take(), "do")
            elif self._skip("do"):
                self.block()
                self.take()
            elif not (self._skip("local") or self._skip("return")):
                self._assignment_or_call()

    def _branches(self) -> None:
        condition = self._expression()
        holds = None if condition is None else condition is not False
        self._skip("then")
        with self._only_if(holds):
            self.block()
        with self._only_if(None if holds is None else not holds):
            if self._skip("elseif"):
                self._branches()
            elif self._skip("else"):
                self.block()

    def _body(self, opening: str, head_end: str) -> None:
        """Of a loop or a function. Its counters and parameters hide the variables of the same names."""
        outside, before, head = dict(self._variables), self._runs_at_other_times, []
        while opening != "repeat" and self.next and not self._skip(head_end):
            head.append(self.take())
        own_names = head[: head.index("=")] if "=" in head else head if opening == "function" else []
        self._variables |= dict.fromkeys(own_names)
        self._runs_at_other_times = True
        with self._only_if(None):
            self.block()
        self.take()
        self._runs_at_other_times = before
        self._variables |= {name: outside.get(name) for name in own_names}

    def _assignment_or_call(self) -> None:
        names: list[str] = []
        while not names or self._skip(","):
            name = self.next
            if self._tokens[-2:][0][0] in ("=", ","):
                names.append(self.take())
            else:  # a call, or a table's field
                self._expression()
                names.append(f"{name}.")
        if self._skip("="):
            values = self._expressions()
            for name, value in zip(names, values + [None] * len(names), strict=False):
                if self._is_reached is not False:
                    is_sure = self._is_reached or self._times_set[name] == 1 or self._variables.get(name) == value
                    self._variables[name] = value if is_sure else None

    def _expressions(self) -> list[Value]:
        values = [self._expression()]
        while self._skip(","):
            values.append(self._expression())
        return values

    def _expression(self, above_rank: int = 0) -> Value:
        left = self._operand()
        while self.next in _OPERATORS and _OPERATORS[self.next][0] > above_rank:
            word = self.take()
            rank, apply = _OPERATORS[word]
            right = self._expression(rank - (word == "^"))
            is_text_sum = rank > _OPERATORS[".."][0] and str in (type(left), type(right))
            try:
                left = None if left is None or right is None or is_text_sum else apply(left, right)
            except (ArithmeticError, TypeError, ValueError):
                left = None
        return left

    def _operand(self) -> Value:
        if self.next in _BLOCK_ENDS:
            return None
        line, word = self._tokens[-1][1], self.take()
        if word in ("-", "not", "#"):
            value = self._expression(_UNARY_RANK)
            if word == "-" and isinstance(value, float):
                return -value
            return value is False if word == "not" and value is not None else None
        if word == "function":
            self._body(word, ")")
            return None
        if word in ("(", "{"):
            values = self._enclosed(")" if word == "(" else "}")
            return values[0] if word == "(" and len(values) == 1 else None
        if re.match(r"\.?[0-9]", word):
            return float(int(word, 16) if word[:2].lower() == "0x" else word)
        if word[0] in "\"'":
            return word[1:-1]
        return self._named(word, line)

    def _named(self, name: str, line: int) -> Value:
        is_changing = self._runs_at_other_times and self._times_set[name] > 1
        value = {"true": True, "false": False}.get(name, None if is_changing else self._variables.get(name))
        while self.next in (".", ":", "(", "["):
            value, word = None, self.take()
            if word in (".", ":"):
                name += f".{self.take()}"
                continue
            args = self._enclosed(")" if word == "(" else "]")
            if word == "(" and name.startswith(self._prefix) and self._is_reached is not False:
                self.calls.append(Call(line, name.removeprefix(self._prefix), args, self._is_reached is True))
        return value

    def _enclosed(self, closing: str) -> list[Value]:
        values = []
        while self.next not in _BLOCK_ENDS and not self._skip(closing):
            values += self._expressions()
        return values
