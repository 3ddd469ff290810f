"""Tells the syntax of a Python newer than the grader's from a student's mistake."""

import ast
import keyword
import re
import sys
import warnings
from dataclasses import dataclass

GAP = r"(?:[ \t\f]|\\\n|#[^\n]*)*+"
OPENING = r"""(?i:(r?[bft]|[bft]r|[ru]|))('{3}|"{3}|'|")"""
TOKEN = re.compile(rf"({GAP})({OPENING}|\w+|->|\*\*|[=!<>]=|.|\Z)", re.DOTALL)
FIELD_END = re.compile(rf"(?:=(?:{GAP}\n)*+{GAP})?(?:![rsa](?:{GAP}\n)*+{GAP})?([:}}])")
# A type parameter, in the letters of `_shape`.
PARAMETER = r"(?:(?:n(?::[n?][n?*^]*)?|\^n)(?:=[n?][n?*^]*)?|\*n(?:=[n?*^]+)?)"
CLOSERS = {"(": ")", "[": "]", "{": "}"}


def newer_syntax(source: str) -> tuple[str, str] | None:
    """For ``source`` that does not parse here: the Python that it needs, and a stand-in for it.

    The stand-in parses on 3.11, and has the same global names and lines. It is not for running.
    A mistake gives None.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            translator = _Translator(re.sub(r"\r\n?", "\n", source))
            stand_in = translator.translate()
    except (SyntaxError, ValueError, LookupError, RecursionError, MemoryError):
        return None
    return (f"3.{translator.minor}", stand_in) if translator.minor > sys.version_info[1] else None


@dataclass
class _Token:
    """A word, an operator, a string or a whole bracket, and the blanks and comments before it."""

    gap: str
    text: str


def _join(tokens: list[_Token]) -> str:
    return "".join(token.gap + token.text for token in tokens)


class _Translator:
    """Raises on what no Python allows, and leaves to ``ast.parse`` whatever that can judge."""

    def __init__(self, source: str) -> None:
        self.source, self.at, self.minor = source, 0, 12

    def translate(self) -> str:
        lines: list[list[_Token]] = [[]]
        for token in self._code(("",)):
            lines[-1].append(token)
            lines += [[]] if token.text == "\n" else []
        number, parameters = 1, {}
        for line in lines:
            self._except_clause(line)
            parameters[number] = self._generics(line)
            number += _join(line).count("\n")
        return _without_uses("".join(map(_join, lines)), parameters)

    def _code(self, ends: tuple[str, ...]) -> list[_Token]:
        """Read up to one of ``ends``. The last token is the gap before it."""
        tokens: list[_Token] = []
        before = None  # the prefix of the token before, if that is a string
        while match := TOKEN.match(self.source, self.at):
            gap, text, prefix, quote = match.groups()
            if text in ends:
                self.at = match.start(2)
                return [*tokens, _Token(gap, "")]
            if text in ("", *CLOSERS.values()):
                break
            self.at = match.end()
            if quote:
                text = self._string(prefix := prefix.lower(), quote)
                if before is not None:
                    if set(before + prefix) & set("bt") != set(before) & set(prefix) & set("bt"):
                        break  # bytes and templates can only be joined to their own kind
                    text = f"+ {text}" if set(before) & set("ft") else f" {text}"
            elif text in CLOSERS:
                text += _join(self._code((CLOSERS[text],))) + CLOSERS[text]
                self.at += 1
            before = before if text == "\n" and "" not in ends else prefix
            tokens.append(_Token(gap, text))
        raise SyntaxError

    def _string(self, prefix: str, quote: str, in_format: bool = False) -> str:
        """Read the rest of a string. One with fields becomes ``"".format("text", (field))``."""
        letter = rf"(?!{quote})[^\\{{}}]" if len(quote) == 3 else rf"[^\\{{}}\n{quote}]"
        if not set(prefix) & set("ft"):
            return prefix + quote + self._read(rf"(?:{letter}|[{{}}]|\\.)*+{quote}")[0]
        self.minor = max(self.minor, 14 if "t" in prefix else 12)
        raw, named = ("r", "") if "r" in prefix else ("", r"\\N\{[\w -]*\}|")
        doubled, end = ("", "}") if in_format else (r"|\{\{|\}\}", quote)
        parts = []
        while True:
            text = self._read(rf"((?:{letter}|{named}\\[^{{}}]?{doubled})*+)(\{{|{end})")
            parts.append(f"{raw}{quote}{text[1]} {quote}")
            if text[2] == end:
                return f'"".format({", ".join(parts)})'
            field = self._code(("=", "!", ":", "}"))
            if not any(token.text.strip() for token in field):
                raise SyntaxError
            ending = self._read(FIELD_END.pattern)
            parts.append(f"({_join(field)})" + "\n" * ending[0].count("\n"))
            parts += [self._string(prefix, quote, in_format=True)] if ending[1] == ":" else []

    def _read(self, pattern: str) -> re.Match[str]:
        if not (match := re.compile(pattern, re.DOTALL).match(self.source, self.at)):
            raise SyntaxError
        self.at = match.end()
        return match

    def _except_clause(self, line: list[_Token]) -> None:
        """Put brackets into ``except A, B:``, but not into Python 2's ``except A, error:``."""
        words = [token.text for token in line]
        if words[0] == "except" and "," in words[: (colon := words.index(":"))]:
            last, star = words[colon - 1], words[1] == "*"
            if not star and words.index(",") == colon - 2 and re.fullmatch("[a-z0-9_]+", last):
                raise SyntaxError
            line[star].text += " ("
            line[colon].text, self.minor = "):", 14

    def _generics(self, line: list[_Token]) -> set[str]:
        """Move type parameters to where an expression may stand, and return their names."""
        names: set[str] = set()
        words, in_alias = ["", *(token.text for token in line), "", ""], False
        for n, (first, name, third) in enumerate(zip(line, line[1:], line[2:])):
            in_alias = in_alias and first.text != ";"
            if in_alias and name.text == ",":
                raise SyntaxError
            if not name.text.isidentifier() or keyword.iskeyword(name.text):
                continue
            generic, after = third.text.startswith("["), words[n + 4]
            if (
                first.text == "type"
                and words[n] in ("", ";", ":")
                and words[n + 3 + generic] == "="
            ):
                listed = self._parameters(third, names) if generic else "[]"
                first.text, name.gap, in_alias = "", "\\\n" * name.gap.count("\n"), True
                line[n + 2 + generic].text = f"= {listed} if () else "
            elif first.text == "class" and generic:
                bases = after.startswith("(")
                listed = self._parameters(third, names)
                line[n + 3].text = f"(*{listed}, {after[1:]}" if bases else f"(*{listed}){after}"
            elif first.text == "def" and generic and words[n + 5] in ("->", ":"):
                listed, arrow = self._parameters(third, names), words[n + 5] == "->"
                line[n + 3 + arrow].text += f" {listed} if () else " if arrow else f" -> {listed}"
        return names

    def _parameters(self, bracket: _Token, names: set[str]) -> str:
        """Empty a ``bracket`` of type parameters, and list their bounds and defaults."""
        tokens = _Translator(bracket.text[1:])._code(("]",))
        shape = "".join(_shape(token.text) for token in tokens)
        if not re.fullmatch(rf"{PARAMETER}(?:,{PARAMETER})*+,?", shape):
            raise SyntaxError
        self.minor, bracket.text, naming = max(self.minor, 13 if "=" in shape else 12), "", True
        for token in tokens:
            if naming and token.text.isidentifier():
                names.add(token.text)
                token.text, naming = "()", False
            elif naming and token.text in ("*", "**"):
                token.text = ""
            elif token.text in (",", ":", "="):
                token.text, naming = ",", token.text == ","
        return f"[{_join(tokens)}]"


def _shape(word: str) -> str:
    """One letter for a token: n for a name, ^ for two stars, and ? for most others."""
    if word.isidentifier() and not keyword.iskeyword(word):
        return "n"
    return {"\n": "", "": "", "**": "^", "*": "*", ",": ",", ":": ":", "=": "="}.get(word, "?")


def _without_uses(source: str, parameters: dict[int, set[str]]) -> str:
    """Blank the uses of each line's type ``parameters``, which would look like global names."""
    uses: dict[int, set[tuple[int, int]]] = {}
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.stmt) and (names := parameters.get(node.lineno)):
            for use in ast.walk(node):
                if isinstance(use, ast.Name) and use.id in names and type(use.ctx) is ast.Load:
                    uses.setdefault(use.lineno, set()).add(
                        (use.col_offset, use.end_col_offset or 0)
                    )
    lines = source.encode().split(b"\n")
    for number, spans in uses.items():
        cuts = [0, *(cut for span in sorted(spans) for cut in span), None]
        lines[number - 1] = b"()".join(
            lines[number - 1][a:b] for a, b in zip(cuts[::2], cuts[1::2])
        )
    ast.parse(blanked := b"\n".join(lines).decode())
    return blanked
