"""Downloads from Canvas, Moodle, Blackboard and Brightspace, and their gradebook files."""
