"""One formula as MathML and as TeX, in the part of TeX that matplotlib also reads.

Notation that could be read in two ways, such as L/2x, is left as it was written. Notation that
is not known raises ValueError.
"""

import unicodedata
from dataclasses import dataclass, replace
from html import escape

from coursekit.typesetting.tokens import (
    CLOSERS,
    OPERATORS,
    SUBSCRIPTS,
    SUPERSCRIPTS,
    Kind,
    Token,
    tokenize,
)

GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΦΨΩ"
TEX = {c: "\\" + unicodedata.name(c).split()[-1].lower().replace("lamda", "lambda") for c in GREEK}
TEX |= {c: TEX[c].title() for c in GREEK if c.isupper()}
TEX |= {"ε": r"\varepsilon", "φ": r"\varphi", "∇": r"\nabla", "∂": r"\partial", "∠": r"\angle"}
TEX |= {"∞": r"\infty", "…": r"\ldots", "⊤": r"\top", "ℓ": r"\ell"}
SIGNS = {"−": "-", "±": r"\pm", "·": r"\cdot", "×": r"\times", "≤": r"\leq", "≥": r"\geq"}
SIGNS |= {"≠": r"\neq", "≈": r"\approx", "∈": r"\in", "∉": r"\notin", "→": r"\rightarrow"}
SIGNS |= {"⪰": r"\succeq", "⪯": r"\preceq"} | {c: c for c in "=<>+,;:"}
LARGE = {"Σ": ("∑", r"\sum"), "∑": ("∑", r"\sum"), "∫": ("∫", r"\int")}
FENCES = {"‖": r"\|", "{": r"\{", "}": r"\}"}
VULGAR = {"½": "12", "⅓": "13", "⅔": "23", "¼": "14", "¾": "34"}
THIN = '<mspace width=".17em"></mspace>'


@dataclass(frozen=True)
class Formula:
    """A formula, or a part of one. ``mathml`` is a single element, without <math> around it.

    ``role`` is "sign", "slash", "root", "sum", "function" or "fraction" where that matters.
    ``bare`` is the content of a pair of parentheses, which a fraction or a root can do without.
    """

    mathml: str
    tex: str
    tall: bool = False
    role: str = ""
    bare: "Formula | None" = None


def formula(tokens: list[Token], small: bool = False) -> Formula:
    """The formula that ``tokens`` spell. A ``small`` one is a script, and keeps its slashes."""
    factors = _with_roots(_factors(tokens, small))
    return _row(factors if small else _with_fractions(factors))


def _factors(tokens: list[Token], small: bool) -> list[Formula]:
    """Each symbol or group, with its scripts."""
    factors: list[Formula] = []
    rest = tokens[::-1]
    spaced = after_word = False
    while rest:
        token = rest.pop()
        if token.kind is Kind.SPACE:
            spaced = True
            continue
        factor, is_word = _atom(token, small), token.kind is Kind.WORD
        if factor.role != "sign":
            factor = _scripted(factor, *_scripts(rest))
        beside_sign = not factors or {factor.role, factors[-1].role} & {"sign", "slash"}
        if spaced and not beside_sign and (is_word or after_word or factor.role == ""):
            wide = is_word or after_word
            space = Formula(THIN.replace(".17", ".3") if wide else THIN, r"\ " if wide else r"\,")
            factor = replace(_row([space, factor]), role=factor.role, bare=factor.bare)
        factors.append(factor)
        spaced, after_word = False, is_word
    return factors


def _atom(token: Token, small: bool) -> Formula:
    text = token.text
    if token.kind is Kind.GROUP:
        return _fenced(text, formula(token.inside, small))
    if token.kind is Kind.NUMBER:
        return _number(text)
    if token.kind is Kind.FUNCTION:
        return Formula(f'<mo lspace=".17em" rspace="0">{text}</mo>', f"\\{text}", role="function")
    if token.kind is Kind.WORD and text.isalnum():
        return Formula(f"<mtext>{text}</mtext>", rf"\mathrm{{{text}}}")
    if token.kind is not Kind.SYMBOL:
        raise ValueError(f"{text} has no place in a formula")
    text = "−" if text == "-" else text
    if text in SIGNS:
        return Formula(f"<mo>{escape(text)}</mo>", SIGNS[text], role="sign")
    if text in LARGE:
        return Formula(f"<mo>{LARGE[text][0]}</mo>", LARGE[text][1], role="sum")
    if text in VULGAR:
        top, bottom = map(_number, VULGAR[text])
        return Formula(
            f"<mfrac>{_over(top, bottom)}</mfrac>", rf"\frac{{{top.tex}}}{{{bottom.tex}}}"
        )
    if text in "/√":
        return Formula("<mi>/</mi>", "/", role="slash" if text == "/" else "root")
    if text in TEX or (text.isascii() and text.isalpha()):
        upright = ' mathvariant="normal"' if text in "∇ΓΔΘΛΞΠΦΨΩ" else ""
        return Formula(f"<mi{upright}>{text}</mi>", TEX.get(text, text))
    raise ValueError(f"{text} is not a known symbol")


def _number(text: str) -> Formula:
    digits, _, power = text.partition("e")
    plain = Formula(f"<mn>{digits}</mn>", digits)
    if not power:
        return plain
    exponent = formula(tokenize(str(int(power))), small=True)
    times = Formula('<mo lspace=".1em" rspace=".1em">×</mo>', r"{\times}")
    return _row([plain, times, _scripted(_number("10"), [], [exponent])])


def _scripts(rest: list[Token]) -> tuple[list[Formula], list[Formula]]:
    """Take the subscripts and superscripts that come next. ``rest`` is in reverse order."""
    below: list[Formula] = []
    above: list[Formula] = []
    while rest:
        token = rest[-1]
        if token.kind in (Kind.SUBSCRIPT, Kind.SUPERSCRIPT):
            spelled = " ".join((SUBSCRIPTS | SUPERSCRIPTS)[c] for c in token.text)
            script = formula([t for t in tokenize(spelled) if t.kind is not Kind.SPACE], True)
            (below if token.kind is Kind.SUBSCRIPT else above).append(script)
        elif token.among("*") and (len(rest) == 1 or _ends_factor(rest[-2])):
            above.append(Formula("<mo>∗</mo>", "*"))
        elif token.among("′″"):
            above.append(Formula(f"<mo>{token.text}</mo>", r"\prime" * (1 + (token.text == "″"))))
        elif token.among("_^") and len(rest) > 1:
            operand = rest.pop(-2)
            script = formula(operand.inside if operand.text in "({" else [operand], small=True)
            (below if token.text == "_" else above).append(script)
        else:
            break
        rest.pop()
    return below, above


def _ends_factor(token: Token) -> bool:
    """Whether a star before this token is that of x*, and not a program's multiplication."""
    return token.kind in (Kind.SPACE, Kind.SUBSCRIPT, Kind.SUPERSCRIPT) or token.among(
        OPERATORS + ","
    )


def _scripted(base: Formula, below: list[Formula], above: list[Formula]) -> Formula:
    if not (below or above):
        return base
    if base.role in ("slash", "root"):
        raise ValueError("a script has nothing to stand on")
    scripts = [(mark, _row(parts)) for mark, parts in (("_", below), ("^", above)) if parts]
    tag = "m" + "sub" * bool(below) + "sup" * bool(above)
    mathml = "".join(f"<mrow>{_unseen(f'{m}(')}{s.mathml}{_unseen(')')}</mrow>" for m, s in scripts)
    tex = f"{{{base.tex}}}" if base.tex.endswith("}") else base.tex
    tex += "".join(f"{mark}{{{script.tex}}}" for mark, script in scripts)
    return Formula(f"<{tag}>{base.mathml}{mathml}</{tag}>", tex, base.tall, base.role)


def _fenced(opener: str, inside: Formula) -> Formula:
    ends = opener, CLOSERS[opener]
    size = f'stretchy="{str(inside.tall).lower()}" lspace="0" rspace="0"'
    left, right = (f"<mo {size}>{end}</mo>" for end in ends)
    start, end = (FENCES.get(end, end) for end in ends)
    tex = rf"\left{start} {inside.tex} \right{end}" if inside.tall else f"{start}{inside.tex}{end}"
    if opener in "‖|" and not inside.tall and inside.tex.startswith("-"):
        tex = f"{start}{{{inside.tex}}}{end}"  # or TeX would take the bar for an operand
    bare = inside if opener == "(" else None
    return Formula(f"<mrow>{left}{inside.mathml}{right}</mrow>", tex, inside.tall, bare=bare)


def _with_roots(factors: list[Formula]) -> list[Formula]:
    """A root covers the next factor or, if that is a Σ, the whole of its term."""
    done: list[Formula] = []
    for factor in reversed(factors):
        if factor.role == "root":
            if not done or done[0].role in ("sign", "slash", "function"):
                raise ValueError("it is not clear what the root covers")
            count = _product_length(done) if done[0].role == "sum" else 1
            under, done = _bare(done[:count]), done[count:]
            mathml = f"<msqrt>{_unseen('√(')}{under.mathml}{_unseen(')')}</msqrt>"
            factor = Formula(mathml, rf"\sqrt{{{under.tex}}}", under.tall)
        done.insert(0, factor)
    return done


def _with_fractions(factors: list[Formula]) -> list[Formula]:
    """Stack a product over a single factor. Other slashes stay."""
    done: list[Formula] = []
    rest = list(factors)
    while rest:
        factor = rest.pop(0)
        top = done[len(done) - _product_length(done[::-1]) :]
        roles = [part.role for part in top]
        unclear = "sum" in roles or (roles[-2:-1] == ["function"] and not top[-1].bare)
        unclear |= len(top) < len(done) and done[-len(top) - 1].role == "slash"
        if factor.role == "slash" and top and not unclear and _product_length(rest) == 1:
            del done[-len(top) :]
            factor = _fraction(_bare(top), _bare([rest.pop(0)]))
        done.append(factor)
    first = done[0].bare if done else None
    if first and first.role == "fraction":
        done[0] = first  # the bar already holds it together
    return done


def _fraction(top: Formula, bottom: Formula) -> Formula:
    # A fraction within a fraction is set small, or the line would be four stories high.
    over, under = (part.tex.replace(r"\dfrac", r"\frac") for part in (top, bottom))
    parts = _over(top, bottom).replace(' displaystyle="true"', "")
    mathml = f'<mfrac displaystyle="true">{parts}</mfrac>'
    return Formula(mathml, rf"\dfrac{{{over}}}{{{under}}}", tall=True, role="fraction")


def _over(top: Formula, bottom: Formula) -> str:
    return (
        f"<mrow>{_unseen('((')}{top.mathml}{_unseen(')/(')}</mrow>"
        f"<mrow>{bottom.mathml}{_unseen('))')}</mrow>"
    )


def _product_length(factors: list[Formula]) -> int:
    ends = (i for i, factor in enumerate(factors) if factor.role in ("sign", "slash"))
    return next(ends, len(factors))


def _bare(factors: list[Formula]) -> Formula:
    return (factors[0].bare if len(factors) == 1 else None) or _row(factors)


def _row(parts: list[Formula]) -> Formula:
    if len(parts) == 1:
        return parts[0]
    mathml, tex = "", ""
    for before, part in zip([None, *parts], parts):
        sign = part.mathml
        if part.tex == "-" and before and before.role == "sign":
            sign = '<mo form="prefix">−</mo>'
        bare_operand = before and before.role == "function" and part.role == "" and not part.bare
        mathml += THIN + sign if bare_operand else sign
        tex += f" {part.tex}" if tex[-1:].isalpha() and part.tex[:1].isalpha() else part.tex
    return Formula(f"<mrow>{mathml}</mrow>", tex, any(part.tall for part in parts))


def _unseen(text: str) -> str:
    """Jupyter strips the tags from an untrusted notebook. What is left must still be true."""
    return f'<mtext style="display:none">{text}</mtext>'
