"""Finds the row of a gradebook file that a name in a download belongs to. In doubt, none."""

import re

from coursekit.classroom.lms.gradebook_file import GradebookFile, Person
from coursekit.classroom.lms.receipt import Receipt, System
from coursekit.classroom.lms.table import words


class Directory:
    """The people in a gradebook file, by key, by login and by name."""

    def __init__(self, file: GradebookFile) -> None:
        self.system, self.people = file.system, {person.key: person for person in file.people}
        self._has_usernames = "Username" in file.needed
        self._logins: dict[str, set[str]] = {}
        self._names: dict[tuple[str, ...], set[str]] = {}
        for key, person in self.people.items():
            for login in filter(None, (key, *person.logins)):
                self._logins.setdefault(login, set()).add(key)
                self._logins.setdefault(login.partition("@")[0], set()).add(key)
            self._names.setdefault(name_key(person.name), set()).add(key)

    def by_login(self, *logins: str) -> set[str]:
        """The keys of those who have one of these as their key, login or email."""
        return {key for login in logins for key in self._logins.get(login.casefold(), ())}

    def by_name(self, name: str) -> set[str]:
        """The keys of those who have this full name, in either order."""
        if exact := self._names.get(name_key(name)) if words(name) else set():
            return exact
        return {key for key, person in self.people.items() if is_garbled(person.name, name)}

    def sender(self, receipt: Receipt) -> set[str]:
        """The keys that fit the sender of work from this same system."""
        if self.system is System.BRIGHTSPACE:
            return self._brightspace(receipt)
        keys = {self._listed(key) for key in (receipt.key, *receipt.other_keys)} - {""}
        if self.system is System.MOODLE:
            return {key for key in keys if self._is_named(receipt, self.people[key])}
        return keys

    def _listed(self, key: str) -> str:
        """A spreadsheet drops the zeros at the front of a username like 004021."""
        spellings = (key.casefold(), key.lstrip("0") if key.isdigit() else "")
        return next((spelling for spelling in spellings if spelling in self.people), "")

    def _brightspace(self, receipt: Receipt) -> set[str]:
        """The name may come after a username, or after the name of a group."""
        if receipt.key.startswith("#"):
            return self.by_login(receipt.key[1:]) or self.by_name(receipt.name)
        if whole := self.by_name(receipt.name):
            return whole
        for cut in re.finditer(r" - |[ _-]", receipt.name):
            head, rest = receipt.name[: cut.start()].strip(",()"), receipt.name[cut.end() :]
            named, logins = self.by_name(rest), self.by_login(head)
            # "Lee" in Lee Smith is no username, even if somebody has it.
            is_login = " " not in head and (
                cut[0] == " - " or not head.istitle() or not head.isalpha()
            )
            partly = {k for k in logins if set(words(self.people[k].name)) <= set(words(rest))}
            if found := named & logins or (partly if is_login and " " in rest else set()):
                return found
            is_group = " " in head and cut[0] == " - "
            if named and (is_group or (is_login and not self._has_usernames)):
                return named
        return set()

    def _is_named(self, receipt: Receipt, person: Person) -> bool:
        """The number in a Moodle folder's name may be a group's, and a participant's too."""
        sent, listed = _traces(receipt.name), _traces(person.name)
        label = "".join(words(person.row.cells[0])).rstrip("0123456789")
        if not person.name or (label and "".join(words(receipt.name)).endswith(label)):
            return not is_same_name(receipt.name, person.group)  # the marking is anonymous
        if is_same_name(receipt.name, person.name):
            return True
        if person.group:  # before Moodle 4.1, each member has a folder Group-Full Name
            tails = (receipt.name[cut.end() :] for cut in re.finditer("-", receipt.name))
            return any(is_same_name(tail, person.name) for tail in tails)
        return not self.by_name(receipt.name) and (not (sent and listed) or bool(sent & listed))


def name_key(name: str) -> tuple[str, ...]:
    """The same for "One, Student" and "Student One"."""
    return tuple(sorted(words(re.sub("['’`]", "", name))))


def is_same_name(sent: str, listed: str) -> bool:
    """Whether a name in a download is that in a gradebook file."""
    return bool(words(sent)) and (name_key(sent) == name_key(listed) or is_garbled(listed, sent))


def is_garbled(listed: str, name: str) -> bool:
    """Whether ``listed`` is ``name`` after a spreadsheet has saved it in a code page."""
    if name.isascii() or (listed.isascii() and "?" not in listed):
        return False
    left = [sorted(words(re.sub(r"[^\0-\x7f]|\?", "", text))) for text in (listed, name)]
    return bool(left[0]) and left[0] == left[1] and bool(re.search("[?\udc80-\udcffÃ]", listed))


def _traces(name: str) -> set[str]:
    """The parts of a name that survive a wrong code page."""
    stripped = re.sub(r"[^\0-\x7f]|\?", "", name)
    return {word for word in words(name) + words(stripped) if word.isascii() and word.isalpha()}
