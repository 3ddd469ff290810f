"""``nbgrader release_feedback``, for a class in which some work came by another way."""

import glob
from pathlib import Path

from nbgrader.exchange.default import ExchangeReleaseFeedback

from coursekit.classroom.notebooks.submission import RECEIPTS

BY_ANOTHER_WAY = "The work for %s did not come through the exchange: send that page yourself"


class ReleaseFeedback(ExchangeReleaseFeedback):
    """Passes over a page that has no receipts from the exchange, where nbgrader would stop."""

    src_path: str  # a glob pattern for the students' feedback folders

    def copy_files(self) -> None:
        """Release each page that its student can fetch, and name the others."""
        pattern = self.src_path
        try:
            for folder in sorted(glob.glob(pattern)):
                if all(Path(folder, name).exists() for name in RECEIPTS):
                    self.src_path = glob.escape(folder)
                    super().copy_files()
                else:
                    self.log.warning(BY_ANOTHER_WAY, Path(folder))
        finally:
            self.src_path = pattern
