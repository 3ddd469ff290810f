import json
import pkgutil
import random
import re
from importlib import import_module
from xml.etree import ElementTree

import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from coursekit import theorems
from coursekit.classroom.pages.conversion import as_notebook, as_text
from coursekit.figures.bounds import plot_verdict
from coursekit.marking.report import Report
from coursekit.theorems.verdict import Claim
from coursekit.typesetting.sentences import as_html, as_mathtext, pieces


def claim_texts():
    for module in pkgutil.walk_packages(theorems.__path__, "coursekit.theorems."):
        for value in vars(import_module(module.name)).values():
            found = value.values() if isinstance(value, dict) else [value]
            for claim in (claim for claim in found if isinstance(claim, Claim)):
                yield from (claim.quantity, claim.bound, claim.identity)


def test_every_claim_is_typeset_whole():
    texts, parser = set(claim_texts()), MathTextParser("path")
    assert len(texts) > 200
    for text in texts - {""}:
        words = "".join(piece.text for piece in pieces(text) if not piece.formula)
        assert re.fullmatch(r"[A-Za-z0-9 ,;:.'()-]*", re.sub("`.*?`", "", words)), text
        ElementTree.fromstring(f"<p>{as_html(text)}</p>")
        parser.parse(as_mathtext(text))


@pytest.mark.parametrize(
    ("text", "tex"),
    [
        ("((κ − 1)/(κ + 1))²ᵏ", r"$\left(\dfrac{\kappa-1}{\kappa+1}\right)^{2k}$"),
        ("√((f − f*)/(C(k + 1)))", r"$\sqrt{\dfrac{f-f^{*}}{C(k+1)}}$"),
        ("(√κ − 1)/2", r"$\dfrac{\sqrt{\kappa}-1}{2}$"),
        ("a + Lb²/2 − c", r"$a+\dfrac{Lb^{2}}{2}-c$"),
        ("gₖ₊₁ᵀsₖ", r"$g_{k+1}^{\top}s_{k}$"),
        ("(1 − μ)^(k/2)‖x_{k+1}‖_Q", r"$(1-\mu)^{k/2}\|x_{k+1}\|_{Q}$"),
        ("|‖p‖ − ‖u‖‖v‖|", r"$|\|p\|-\|u\|\|v\||$"),
        (
            "the Q-norm of xₖ is a bound, 3e-16.",
            r"the Q-norm of $x_{k}$ is a bound, $3{\times}10^{-16}$.",
        ),
        # Each of these could be read in two ways.
        ("L/2x", "$L/2x$"),
        ("cos θ/2", r"$\cos\,\theta/2$"),
        ("Σ aⱼ/bⱼ", r"$\sum\,a_{j}/b_{j}$"),
        ("a/bc/d", "$a/bc/d$"),
        ("2*x", "2*x"),
        ("‖x (in $)", r"‖x (in \$)"),
    ],
)
def test_formulas_keep_their_meaning(text, tex):
    assert as_mathtext(text).replace(" ", "") == tex.replace(" ", "")


def test_a_formula_is_still_true_when_its_tags_are_stripped():
    text = BeautifulSoup(as_html("√(a + b)/cₖ₊₁"), "html.parser").get_text()
    assert text == "((√(a+b))/(c_(k+1)))"


def test_any_text_is_kept_and_escaped():
    rng, parser = random.Random(0), MathTextParser("path")
    parts = [*"()‖|{}/√Σ^_*′ₖ²ᵀ½−+=<>&\"'`$\\ xα1.,", " ", "min", "<script>", "</math>", "tol", "é"]
    for trial in range(3000):
        text = "".join(rng.choices(parts, k=rng.randint(1, 9)))
        assert "".join(piece.text for piece in pieces(text)) == text
        tags = {element.tag for element in ElementTree.fromstring(f"<p>{as_html(text)}</p>").iter()}
        assert all(re.fullmatch("p|span|code|m[a-z]+", tag) for tag in tags), text
        for piece in pieces(text) if trial < 1000 else ():
            assert not piece.formula or parser.parse(f"${piece.formula.tex}$")
    assert as_html("(" * 400 + "x" + ")" * 400).startswith("(((")


def test_a_stored_report_is_typeset_and_can_be_converted():
    old = "The rate fails: at step 2, ‖x_{k+1}‖ = 3, but it must be at most L/2 <b>."
    checks = [
        {"title": "rate", "points": 1, "passed": False, "message": old},
        {"title": "call", "points": 1, "passed": False, "message": "f raised at `a/b`: x/y <i>"},
    ]
    html = Report.from_dict({"function": "f", "hidden": False, "checks": checks}).html()
    assert html.count("<mfrac") == 1 and "<b>" not in html and "<i>" not in html
    assert old in as_text([html])
    assert r"$\dfrac{L}{2}$" in json.loads(as_notebook([html]))["cells"][0]["source"]


def test_an_identity_is_plotted_against_its_allowance_with_hidden_entries_hollow():
    claim = Claim("Equation", "", "‖d + Hg‖", "0", identity="d = −Hg")
    ax = Figure().subplots()
    plot_verdict(ax, claim.at_most([1e-16, 0, 0.1], 0, [1e-14, 1e-13, 1], scale=1))
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    assert lines["allowance for rounding"][:, 1].tolist() == [1e-14, 1e-13, 1]
    assert lines["hidden by rounding"].tolist() == [[2, 0.1]]
    assert lines["exactly 0"][:, 0].tolist() == [1]
    assert np.isnan(lines[r"$\|d+H g\|$"][2, 1]) and ax.get_yscale() == "log"
