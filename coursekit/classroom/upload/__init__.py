"""What goes back into the LMS: grades and feedback, as its importers want them."""
