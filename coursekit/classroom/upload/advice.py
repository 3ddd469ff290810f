"""What the instructor is told: the steps of an upload, and its hazards."""

from coursekit.classroom.lms.filling import Filling
from coursekit.classroom.lms.receipt import System
from coursekit.classroom.lms.table import number
from coursekit.classroom.upload.entries import Entries

GRADE_STEPS = {
    System.CANVAS: "In Grades choose Import, upload {}, check the changes, and save them.",
    System.MOODLE: "In the assignment's submissions choose Upload grading worksheet, and upload {} "
    "as UTF-8 with commas. Moodle must be in the language that the worksheet was.",
    System.BLACKBOARD: "In the Grade Center choose Work Offline, then Upload (in Ultra, Upload "
    "Gradebook), and upload {}. It has the feedback as text, which replaces any that is there.",
    System.BRIGHTSPACE: "In Grades choose Enter Grades, then Import, and upload {}.",
}
FEEDBACK_STEPS = {
    System.CANVAS: "On the assignment's page choose Re-Upload Submissions, and upload {}. Each "
    "upload adds a comment, so for a correction use --student.",
    System.MOODLE: "Only then choose Upload multiple feedback files in a zip, and upload {}. The "
    "assignment must have Feedback files switched on.",
    System.BLACKBOARD: "Blackboard takes no zip. If you want students to have their full pages, "
    "attach each from {} by hand.",
    System.BRIGHTSPACE: "In the assignment's submissions choose Add Feedback Files, and upload {}. "
    "The files arrive as drafts: publish them.",
}


def steps(system: System, grades: str, feedback: str) -> list[str]:
    """How to upload the two files. One without a name has nothing in it."""
    pairs = ((GRADE_STEPS[system], grades), (FEEDBACK_STEPS[system], feedback))
    texts = [step.format(name) for step, name in pairs if name]
    lines = [f"  {place}. {text}" for place, text in enumerate(texts, start=1)]
    return [f"To upload to {system}:", *lines] if lines else ["There is nothing to upload."]


def double_penalty(entries: Entries) -> list[str]:
    """Canvas's own late policy also applies to uploaded scores."""
    charged = sum(entry.standing.penalty > 0 for entry in entries.scored)
    if entries.filling.file.system is not System.CANVAS or not charged:
        return []
    return [
        f"Scores that have a late penalty already: {charged}. If the Canvas course has a late "
        "policy of its own, it will charge them twice: switch off one of the two."
    ]


def hazards(filling: Filling) -> list[str]:
    """What may go wrong if the whole filled file is uploaded."""
    file, table, found = filling.file, filling.file.table, []
    if file.header.line != 1:
        found.append(f"{file.system} wants the headings on line 1.")
    separators = {System.CANVAS: ",;", System.MOODLE: ","}.get(file.system, ",\t")
    if table.delimiter not in separators:
        name = {"\t": "tabs", ";": "semicolons", "|": "bars"}[table.delimiter]
        found.append(f"{file.system} expects commas between the cells, and not {name}.")
    if file.system in (System.CANVAS, System.MOODLE) and not table.encoding.startswith("utf-8"):
        found.append(f"{file.system} expects UTF-8, and not {table.encoding}.")
    if file.system is System.CANVAS:
        found.append(
            "Canvas posts every cell that differs from its own, blanks too. That undoes any grade "
            "entered since the download, in other assignments as well."
        )
    elif file.system is System.MOODLE:
        found.append(
            "Moodle skips, without a word, each row that was graded since the download, so a "
            "correction may change nothing. Blank feedback cells can erase comments."
        )
        cells = [p.row[filling.column.index] for p in file.people if p.row not in filling.values]
        if odd := [cell for cell in cells if cell and ("," in cell or number(cell) is None)]:
            found.append(f"Moodle may store {odd[0]} as another number: in English, 72,5 is 72.")
    elif len(file.columns) > 1:
        found.append("Its other columns would undo the grades changed there since the download.")
    return found
