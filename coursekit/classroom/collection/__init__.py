"""From a download to submitted/: who each student is, their group, and their time."""
