import ast
import subprocess
import sys

LAYERS = [
    "problems",
    "textbook",
    "methods",
    "theorems",
    "figures",
    "auditing",
    "marking",
    "classroom",
    "commands",
    "cli",
]


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for package, layer, *_ in (f"{name}.".split(".") for name in names):
            if package == "coursekit" and layer in LAYERS:
                yield layer


def test_imports_run_one_way_and_theorems_never_see_what_they_judge(root):
    for rank, layer in enumerate(LAYERS[:-1]):
        allowed = set(LAYERS[: rank + 1]) - (
            {"textbook", "methods"} if layer in ("theorems", "auditing") else set()
        )
        for path in (root / "coursekit" / layer).rglob("*.py"):
            assert set(imported_layers(path)) <= allowed, path


def test_the_library_loads_neither_matplotlib_nor_nbgrader():
    code = "import sys, coursekit; coursekit.minimize, coursekit.linprog; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "coursekit.methods.linprog" in loaded.split()
    assert not {"matplotlib", "nbgrader"} & set(loaded.split())
