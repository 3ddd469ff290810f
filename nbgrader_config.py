"""The course's settings for nbgrader and for ``coursekit grade``. See docs/grading.md."""

import os
from contextlib import suppress
from pathlib import Path

from jupyter_core.paths import jupyter_config_path

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = "optimization"
c.CourseDirectory.source_directory = "solutions"
c.CourseDirectory.release_directory = "exercises"

# The exchange is a folder that students can reach too. Where the machine has none set up, one is
# made here for trying things out. To name your own, set c.Exchange.root below these lines.
ROOT = Path(__file__).resolve().parent
SITE = [Path(folder, "nbgrader_config.py") for folder in jupyter_config_path()]
if "COURSEKIT_EXCHANGE" in os.environ:
    c.Exchange.root = os.environ["COURSEKIT_EXCHANGE"]
elif not any(map(os.path.exists, [*SITE, "/usr/local/share/nbgrader/exchange"])):
    c.Exchange.root = str(ROOT / "exchange")
    with suppress(OSError):
        (ROOT / "exchange").mkdir()

# Where students read the book. Released notebooks and feedback link there.
# c.Classroom.book_url = "https://example.edu/optimization/"

# Deadlines, and what lateness costs: by default, nothing. See docs/lms.md.
# c.LatePolicy.timezone = "America/New_York"
# c.LatePolicy.deadlines = {"02-line-search": "2027-02-05 23:59:59"}
# c.LatePolicy.percent_per_day = 10
# c.LatePolicy.grace_minutes = 15
# c.LatePolicy.zero_after_days = 5
# c.LatePolicy.flagged_days = 1  # Canvas's zip says that work is late, but not how late

# The term's totals: by default, all that was collected counts equally. See docs/instructors.md.
# c.Totals.weights = {"02-line-search": 1, "05-newton": 2}
# c.Totals.drop_lowest = 1

# What a submission may use. `coursekit check` always applies these defaults.
# c.Classroom.seconds = 10  # 30 for a notebook with ordinary test cells
# c.Classroom.memory_mb = 1024
# c.Classroom.disk_mb = 100
# c.Classroom.notebook_mb = 50

# Draw the demonstrations afresh for the Formgrader, instead of showing what the student saved.
# c.Classroom.run_demos = True

# The course's plugins: repair, contained execution, and feedback without hidden tests.
PLUGINS = "coursekit.classroom.plugins"
c.GenerateAssignment.exporter_class = f"{PLUGINS}.release.ReleaseExporter"
c.GenerateSolution.exporter_class = f"{PLUGINS}.release.SolutionExporter"
c.Autograde.exporter_class = f"{PLUGINS}.autograde.SubmissionExporter"
c.Autograde.sanitize_preprocessors = [f"{PLUGINS}.autograde.Repair"]
c.Autograde.autograde_preprocessors = [f"{PLUGINS}.autograde.RunAndScore"]
c.GenerateFeedback.exporter_class = f"{PLUGINS}.feedback.FeedbackExporter"
c.GenerateFeedback.preprocessors = []
c.GenerateFeedback.force = True  # or a page from before the written answers were marked would stay
c.AssignLatePenalties.plugin_class = "coursekit.classroom.gradebook.deadlines.LatePolicy"
c.ExportApp.plugin_class = f"{PLUGINS}.export.StatusExport"
# Remove this line if your exchange is a service, such as ngshare, and not a folder.
c.ExchangeFactory.release_feedback = f"{PLUGINS}.exchange.ReleaseFeedback"
