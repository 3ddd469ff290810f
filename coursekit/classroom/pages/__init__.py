"""What people read: feedback, the Formgrader's notebook and the class report."""
