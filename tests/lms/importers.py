"""Small models of the four importers, written from their sources and manuals.

Each takes the bytes of an upload, fails where the real one refuses them, and changes its state.
"""

import csv
import io
import re
import zipfile
from dataclasses import dataclass, field


def table(content):
    rows = list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))
    assert len({len(row) for row in rows}) == 1
    return rows


def unzipped(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@dataclass
class Canvas:
    """``grades`` are by user and assignment. ``uploads`` has each attachment's user and name."""

    grades: dict = field(default_factory=dict)
    uploads: dict = field(default_factory=dict)
    anonymous: dict = field(default_factory=dict)
    comments: dict = field(default_factory=dict)

    def upload_grades(self, content):
        header, *rows = table(content)
        identity = header[: header.index("Section") + 1]
        assert re.fullmatch(
            "(Student|LastName,FirstName),ID,"
            "(SIS Login ID,|SIS User ID,SIS Login ID,(Integration ID,)?(Root Account,)?)?Section",
            ",".join(identity),
        )
        for row in (row for row in rows if row[header.index("ID")]):
            for heading, cell in list(zip(header, row))[len(identity) :]:
                if found := re.search(r"\((\d+)\)$", heading):
                    self.grades[row[header.index("ID")], found[1]] = cell  # a blank too

    def upload_feedback(self, content):
        for name, data in unzipped(content).items():
            pieces = name.rpartition("/")[2].split("_")
            if pieces[0] == "anon":
                user, attachment = self.anonymous[pieces[1]], pieces[2]
            else:
                user, attachment = [piece for piece in pieces if piece.isdigit()][:2]
            owner, shown_as = self.uploads[attachment]
            assert owner == user
            self.comments.setdefault(user, []).append((shown_as, data))


@dataclass
class Moodle:
    """``groups`` has the participants of each group's id, if the assignment is for groups."""

    headings: tuple = ("Identifier", "Grade", "Last modified (grade)")
    label: str = "Participant "
    groups: dict = field(default_factory=dict)
    locked: set = field(default_factory=set)
    grades: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)

    def upload_grades(self, content):
        header, *rows = table(content)
        who, grade, modified = (header.index(heading) for heading in self.headings)
        for row in rows:
            number = int(row[who][len(self.label) :])
            stale = number in self.grades and row[modified] != "now"
            if row[grade] and number not in self.locked and not stale:
                self.grades[number] = float(re.match(r"[\d.]*", row[grade])[0] or 0)

    def upload_feedback(self, content):
        for name, data in unzipped(content).items():
            folder, filename = name.split("/")
            _, number, *plugin = folder.split("_")
            assert plugin == ["assignsubmission", "file", ""]
            for participant in self.groups[int(number)] if self.groups else [int(number)]:
                self.files.setdefault(participant, {})[filename] = data.decode()


@dataclass
class Blackboard:
    """``grades`` and ``feedback`` are by username and the number of the column."""

    grades: dict = field(default_factory=dict)
    feedback: dict = field(default_factory=dict)

    def upload_grades(self, content):
        header, *rows = table(content)
        for place, heading in enumerate(header):
            if column := heading.rpartition("|")[2] if "|" in heading else "":
                for row in (row for row in rows if row[place]):
                    key = row[header.index("Username")], column
                    self.grades[key] = float(row[place])
                    if header[place + 1 : place + 3] == ["Feedback to Learner", "Feedback Format"]:
                        self.feedback[key] = row[place + 1]


@dataclass
class Brightspace:
    """``folders`` has the username for each folder of the download."""

    folders: dict = field(default_factory=dict)
    grades: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)

    def upload_grades(self, content):
        header, *rows = table(content)
        keys = [heading for heading in header if heading in ("OrgDefinedId", "Username")]
        assert keys and header[-1] == "End-of-Line Indicator"
        assert all(heading.endswith(" Points Grade") for heading in header[len(keys) : -1])
        for row in rows:
            assert row[-1] == "#"
            for heading, cell in list(zip(header, row))[len(keys) : -1]:
                item = heading.removesuffix(" Points Grade")
                self.grades[row[len(keys) - 1].removeprefix("#"), item] = float(cell)

    def upload_feedback(self, content):
        for name, data in unzipped(content).items():
            folder, filename = name.split("/")
            self.files.setdefault(self.folders[folder], {})[filename] = data.decode()
