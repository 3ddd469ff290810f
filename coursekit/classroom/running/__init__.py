"""What is run of a submission, in which order, and on which machine."""
