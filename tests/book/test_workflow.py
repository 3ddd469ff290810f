import subprocess
import sys


def validate(file):
    command = ["-m", "check_jsonschema", "--builtin-schema", "vendor.github-workflows", file]
    return subprocess.run([sys.executable, *command], capture_output=True, text=True, timeout=120)


def test_pages_workflow_meets_the_schema_and_a_misspelled_one_does_not(root, tmp_path):
    workflow = root / ".github" / "workflows" / "pages.yml"
    done = validate(workflow)
    assert done.returncode == 0, done.stdout

    misspelled = tmp_path / "pages.yml"
    misspelled.write_text(workflow.read_text("utf-8").replace("runs-on", "run-on"), "utf-8")
    assert validate(misspelled).returncode == 1
