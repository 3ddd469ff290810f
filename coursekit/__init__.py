"""Reference methods, theorem checks and grading tools for a course on numerical optimization."""
