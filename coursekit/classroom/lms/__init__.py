"""Downloads from Canvas, Moodle and Blackboard, and their gradebook files."""
