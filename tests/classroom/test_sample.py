import re
import shutil
import subprocess
import sys

ID = "02-line-search"


def test_the_sample_class_is_graded_and_leaves_the_real_course_alone(root, tmp_path):
    shutil.copy(root / "nbgrader_config.py", tmp_path)
    shutil.copytree(root / "solutions" / ID, tmp_path / "solutions" / ID)
    real = [tmp_path / name for name in ("gradebook.db", f"submitted/student-01/{ID}/{ID}.ipynb")]
    for path in real:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("the instructor's own")

    command = [sys.executable, "-m", "coursekit.classroom.samples.sample_class"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert done.returncode == 0, done.stderr
    scores = [float(score) for score in re.findall(r"([\d.]+) of 100", done.stdout)]
    full, slip, other_slip, endless, damaged, retyped, blank = scores
    assert (full, endless, damaged, retyped, blank) == (90, 90 - 33, 90, 90, 0)
    assert 0 < slip < full and 0 < other_slip < full
    assert "needs attention" in done.stdout
    assert (tmp_path / re.findall(r"A feedback page: (.*)", done.stdout)[0]).is_file()
    assert [path.read_text() for path in real] == ["the instructor's own"] * 2
    assert not {"autograded", "feedback", ".course-secret"} & {p.name for p in tmp_path.iterdir()}
