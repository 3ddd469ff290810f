"""Words mixed with formulas, as HTML or for matplotlib. What cannot be parsed stays plain text."""

import re
from collections.abc import Iterator
from html import escape
from itertools import groupby
from textwrap import fill
from typing import NamedTuple

from coursekit.typesetting.formulas import Formula, formula
from coursekit.typesetting.tokens import OPERATORS, RELATIONS, Kind, Token, tokenize

LONGEST = 1000
PUNCTUATION = ".,;:?!"
# A browser stretches brackets only with a font that is made for mathematics.
FONTS = "'Latin Modern Math','STIX Two Math','Cambria Math','DejaVu Math TeX Gyre',math"
VERDICT = re.compile(r"([^\n:]{1,100} (?:holds|fails|does not apply):)( [^\n]*)")


class Piece(NamedTuple):
    """A stretch of the text, with its formula if it is one."""

    text: str
    formula: Formula | None = None


def pieces(text: str) -> list[Piece]:
    """``text`` cut into words and formulas. Joined, the pieces are the text again."""
    try:
        found = list(_pieces(tokenize(text))) if len(text) <= LONGEST else [Piece(text)]
    except ValueError:
        return [Piece(text)]
    merged: list[Piece] = []
    for is_words, group in groupby(found, key=lambda piece: piece.formula is None):
        run = list(group)
        merged += [Piece("".join(piece.text for piece in run))] if is_words else run
    return merged


def as_html(text: str) -> str:
    """``text`` escaped, with its formulas in MathML. It needs no script and no style sheet."""
    html = "".join(_math(piece) if piece.formula else prose(piece.text) for piece in pieces(text))
    # A browser would start a line with the comma that follows a formula.
    held = r'<span style="white-space:nowrap">\g<0></span>'
    return re.sub(r"\(?<math (?:(?!</math>).)*</math>[.,;:)]*", held, html)


def message_html(text: str) -> str:
    """``text`` escaped, and typeset if it is a verdict. Other messages may quote a program."""
    verdict = VERDICT.fullmatch(text)
    return escape(verdict[1]) + as_html(verdict[2]) if verdict else prose(text)


def as_mathtext(text: str) -> str:
    """``text`` as a label for matplotlib."""
    return "".join(
        f"${piece.formula.tex}$" if piece.formula else piece.text.replace("$", r"\$")
        for piece in pieces(text)
    )


def wrapped(text: str, width: int) -> str:
    """``text`` in lines of about ``width`` characters, none of which ends inside a formula."""
    words = "".join(p.text.replace(" ", "\0") if p.formula else p.text for p in pieces(text))
    return fill(words, width, break_long_words=False, break_on_hyphens=False).replace("\0", " ")


def prose(text: str) -> str:
    """``text`` escaped, with `code` set as code."""
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _math(piece: Piece) -> str:
    assert piece.formula
    return (
        f'<math alttext="{escape(piece.formula.tex)}" data-text="{escape(piece.text)}" '
        f'style="font-family:{FONTS}">{piece.formula.mathml}</math>'
    )


def _pieces(tokens: list[Token]) -> Iterator[Piece]:
    """A formula goes on across a space only beside an operator. A line may break at the others."""
    run: list[Token] = []
    for is_space, group in groupby(tokens, key=lambda token: token.kind is Kind.SPACE):
        chunk = list(group)
        if is_space:
            run += chunk
            continue
        if not _continues(run, chunk):
            yield from _stretch(run)
            run = []
        run += chunk
    yield from _stretch(run)


def _continues(run: list[Token], chunk: list[Token]) -> bool:
    last = next((token for token in reversed(run) if token.kind is not Kind.SPACE), None)
    if last is None or _is_words(chunk) or _is_words(run) or "\n" in run[-1].text:
        return False
    if last.among(RELATIONS):
        text = "".join(token.source for token in chunk)
        return len(text) <= 6 or bool(re.fullmatch(r"[-+0-9.e]+[,;]?", text))
    is_operator = len(chunk) == 1 and chunk[0].among(OPERATORS)
    return is_operator or last.among(OPERATORS + "Σ∑∫√") or last.kind is Kind.FUNCTION


def _stretch(tokens: list[Token]) -> Iterator[Piece]:
    """One word, one formula or one remark in parentheses, and the punctuation after it."""
    end = len(tokens)
    while end and (tokens[end - 1].kind is Kind.SPACE or tokens[end - 1].among(PUNCTUATION)):
        end -= 1
    body, text = tokens[:end], "".join(token.source for token in tokens[:end])
    if len(body) == 1 and body[0].text == "(" and _is_remark(body[0].inside):
        yield from (Piece("("), *_pieces(body[0].inside), Piece(")"))
    elif not body or _is_words(body) or text.isdecimal():
        yield Piece(text)
    else:
        try:
            yield Piece(text, formula(body))
        except ValueError:
            yield Piece(text)
    yield Piece("".join(token.source for token in tokens[end:]))


def _is_words(chunk: list[Token]) -> bool:
    words = (Kind.WORD, Kind.CODE)
    return any(token.kind in words for token in chunk) and not any(
        token.kind not in (*words, Kind.SPACE) and not token.among(PUNCTUATION + "/")
        for token in chunk
    )


def _is_remark(inside: list[Token]) -> bool:
    return any(token.kind in (Kind.WORD, Kind.CODE) or token.among(RELATIONS) for token in inside)
