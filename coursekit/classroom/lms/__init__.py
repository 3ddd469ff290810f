"""The formats of Canvas, Moodle, Blackboard and Brightspace: downloads and gradebook files."""
