"""From a submission to its record: for one student, for a class, and for a student's own check."""
