"""Reads the instructor's list of groups. A line that could lose a member is refused."""

import re
from dataclasses import dataclass
from pathlib import Path

from coursekit.classroom.collection.groups import Groups
from coursekit.classroom.lms.gradebook_file import NO_ROW, Person, bare_id, plain_key
from coursekit.classroom.lms.joining import Directory
from coursekit.classroom.lms.table import Row, readings, words
from coursekit.errors import CourseError

GROUP = re.compile(r"(group|team|gruppe|groupe|grupo) ?(name|code|id|number)?")
ASIDE = re.compile(r"sections?|.*(group|team) (id|set|category)")
# Headings made of these words describe one student. Any others head several members.
IDENTITY = re.compile(
    r"((first|last|full|sur|user|student|canvas|sis|org|defined|login|name|id|"
    r"number|e|mail|address) ?)+"
)
NO_GROUP = re.compile(r"[-–— ]*|none|n/a|no group|unassigned", re.IGNORECASE)
FORM = "lines like: Team A,s01,s02"


@dataclass(frozen=True)
class _Layout:
    """The ``group`` column, and those that are ``aside``. ``one_each`` row may be one student."""

    group: int = 0
    aside: frozenset[int] = frozenset({0})
    one_each: bool = False
    section: int | None = None
    exported: bool = False


def read_groups(path: Path, directory: Directory | None) -> Groups:
    """Each line has a group, then one or more members. Headings may give another order.

    Without a ``directory`` the members are student ids.
    """
    table = max(readings(path), key=lambda t: sum(len(r.cells) > 1 for r in t.rows), default=None)
    layout, rows = _layout([row for row in table.rows if row[0] != "sep="] if table else [])
    groups: Groups = {}
    placed: dict[str, str] = {}
    sections: dict[str, str] = {}
    for row in rows:
        cells = [cell for c, cell in enumerate(row.cells) if cell and c not in layout.aside]
        name, where = row[layout.group], f"{path}, line {row.line}"
        if not cells and not re.search("[:;,]", name):
            continue
        if not (cells and (name or layout.exported)) or _is_student(name, directory):
            raise CourseError(f"{where} does not name its group (or - for none). Write {FORM}")
        if NO_GROUP.fullmatch(name):
            continue
        name = next((known for known in groups if known.casefold() == name.casefold()), name)
        if sections.setdefault(name, row[layout.section]) != row[layout.section]:
            raise CourseError(
                f"{where}: {name} is in two sections. If it is two groups, name them apart, and if "
                "it is one, remove the column of sections"
            )
        for spellings in [cells] if layout.one_each else [[cell] for cell in cells]:
            member = _member(spellings, directory, where)
            if placed.get(member.key, name) != name:
                raise CourseError(f"{where}: {spellings[0]} is in {placed[member.key]} already")
            if member.key not in placed:
                groups.setdefault(name, []).append(member)
            placed[member.key] = name
    if not groups:
        raise CourseError(f"{path} needs {FORM}")
    return groups


def _layout(rows: list[Row]) -> tuple[_Layout, list[Row]]:
    """What the headings say, if there are any, and the rows under them."""
    for start, row in enumerate(rows[:5]):
        headings = {c: " ".join(words(cell)) for c, cell in enumerate(row.cells) if cell}
        fitting = [c for c, heading in headings.items() if GROUP.fullmatch(heading)]
        # In "Team,s01,s02" there is a group called Team, and no heading.
        has_ids = any(re.search(r"\d\d|@", cell) for cell in row.cells[:4])
        if fitting and len(headings) > 1 and not has_ids:
            group = min(fitting, key=lambda c: headings[c].endswith("id"))
            aside = {*fitting, *(c for c, heading in headings.items() if ASIDE.fullmatch(heading))}
            kinds = [heading for c, heading in headings.items() if c not in aside]
            one_each = len(set(kinds)) == len(kinds) and all(map(IDENTITY.fullmatch, kinds))
            exported = row[group] == "group_name"  # by Canvas, whose names are unique in a course
            sections = [c for c in aside if headings[c].startswith("section") and not exported]
            layout = _Layout(
                group, frozenset(aside), one_each, min(sections, default=None), exported
            )
            return layout, rows[start + 1 :]
    return _Layout(), rows


def _is_student(name: str, directory: Directory | None) -> bool:
    """As in a line that lacks its group, or has a colon after it. A small number is a group's."""
    last = name.rpartition(":")[2].strip()
    if directory is None or (last.isdigit() and len(last) < 3):
        return False
    return bool(directory.by_login(plain_key(last)) or directory.by_name(last))


def _member(spellings: list[str], directory: Directory | None, where: str) -> Person:
    if directory is None:
        if re.search("[,;]", spellings[0]):
            raise CourseError(f"{where}: give each member a cell of their own")
        return Person(NO_ROW, plain_key(spellings[0]), bare_id(spellings[0]))
    logins = [directory.by_login(plain_key(text).removeprefix("#")) for text in spellings]
    names = [directory.by_name(text) for text in (*spellings, " ".join(spellings[:2]))]
    fitting = [keys for keys in (*logins, *names) if keys]
    keys = (set.intersection(*fitting) or set.union(*fitting)) if fitting else set()
    if len(keys) != 1:
        who = f"{len(keys)} students" if keys else "nobody"
        raise CourseError(f"{where}: {spellings[0]!r} is {who} in the gradebook file")
    return directory.people[keys.pop()]
