"""From plain text to symbols, words and scripts, nested by their brackets."""

import re
from dataclasses import dataclass, field
from enum import Enum, auto

SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", "0123456789+−=()aehijklmnoprstuvx"))
SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁱʲᵏᵐⁿᵖʳˢᵗᵀ", "0123456789+−()ijkmnprst⊤"))
CLOSERS = {"(": ")", "[": "]", "{": "}", "‖": "‖", "|": "|"}
RELATIONS = "=≤≥<>≠≈∈∉→⪰⪯"
OPERATORS = RELATIONS + "+−±·×/"
FUNCTIONS = ("min", "max", "inf", "sup", "lim", "cos", "sin", "tan", "exp", "log", "ln", "det")
# Any other two letters are a product, as in Hg or ts.
SHORT_WORDS = "an as at be by do if in is it no of on or so to up us we CG LP"
DEEPEST = 12

TOKEN = re.compile(
    rf"""(?P<space>\s+)
    |(?P<code>`[^`]+`)
    |(?P<number>[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?)
    |(?P<function>(?:{"|".join(FUNCTIONS)})(?![A-Za-z_'-]))
    |(?P<word>[A-Za-z]+(?:(?:[-'_][A-Za-z]{{2,}}|'s)+[0-9]*|[0-9]+)
        |[A-Za-z][a-z]{{2,}}|[A-Z]{{3,}}|NaN|a(?=\ [a-z]{{2}})
        |(?<![A-Za-z])(?:{"|".join(SHORT_WORDS.split())})(?![A-Za-z]))
    |(?P<subscript>[{"".join(SUBSCRIPTS)}]+)
    |(?P<superscript>[{"".join(SUPERSCRIPTS)}]+)
    |(?P<symbol>.)""",
    re.VERBOSE | re.DOTALL,
)


class Kind(Enum):
    SPACE = auto()
    CODE = auto()
    NUMBER = auto()
    FUNCTION = auto()
    WORD = auto()
    SUBSCRIPT = auto()
    SUPERSCRIPT = auto()
    SYMBOL = auto()
    GROUP = auto()


@dataclass(frozen=True)
class Token:
    """One unit of text. A group's ``text`` is its opening bracket."""

    kind: Kind
    text: str
    inside: list["Token"] = field(default_factory=list)

    @property
    def source(self) -> str:
        """The token as it was written."""
        if self.kind is not Kind.GROUP:
            return self.text
        return self.text + "".join(token.source for token in self.inside) + CLOSERS[self.text]

    def among(self, symbols: str) -> bool:
        """Whether it is one of these symbols."""
        return self.kind is Kind.SYMBOL and self.text in symbols


def tokenize(text: str) -> list[Token]:
    """The tokens of ``text``. Brackets that do not pair up raise ValueError."""
    stack = [Token(Kind.GROUP, "")]
    for match in TOKEN.finditer(text):
        token, group = Token(Kind[str(match.lastgroup).upper()], match[0]), stack[-1]
        # A bar both opens and closes. It cannot close where an operand is still due.
        last = next((t for t in reversed(group.inside) if t.kind is not Kind.SPACE), None)
        due = token.among("‖|") and (last is None or last.among(OPERATORS))
        if token.text == CLOSERS.get(group.text) and not due:
            stack.pop()
        elif token.text in CLOSERS:
            stack.append(Token(Kind.GROUP, token.text))
            group.inside.append(stack[-1])
        else:
            group.inside.append(token)
        if len(stack) > DEEPEST:
            raise ValueError("the brackets are nested too deeply")
    if len(stack) > 1:
        raise ValueError("a bracket is not closed")
    return stack[0].inside
