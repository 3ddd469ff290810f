"""Computed values in prose: the ``{eval}`` role, which also works in formulas and captions."""

import re
from collections.abc import Iterator

EVAL = re.compile(r"\{eval\}`([^`]+)`")
SCIENTIFIC = re.compile(r"(?<![\w.])(\d+(?:\.\d+)?)e([+-]\d+)\b")
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def expressions(text: str) -> list[str]:
    """The Python expressions in ``text``, in order."""
    return [" ".join(expression.split("\n")) for expression in EVAL.findall(text)]


def fill(text: str, values: Iterator[str]) -> str:
    """``text`` with the next of ``values`` in place of each expression."""

    def replace(match: re.Match[str]) -> str:
        before = re.sub(r"`[^`\n]*`|\\\$", "", text[: match.start()])
        in_math = len(re.findall(r"\$\$?", before)) % 2 == 1
        return typeset(next(values), in_math)

    return EVAL.sub(replace, text)


def typeset(value: str, in_math: bool) -> str:
    """``value`` with powers of ten and minus signs written as a book writes them."""

    def power(match: re.Match[str]) -> str:
        exponent = str(int(match[2]))
        if in_math:
            return ("" if match[1] == "1" else rf"{match[1]}\times ") + f"10^{{{exponent}}}"
        return ("" if match[1] == "1" else f"{match[1]}×") + "10" + exponent.translate(SUPERSCRIPTS)

    value = SCIENTIFIC.sub(power, value)
    return value if in_math or "$" in value else re.sub(r"(?<![\w-])-(?=\d)", "−", value)
