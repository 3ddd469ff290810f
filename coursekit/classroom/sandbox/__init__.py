"""The two processes that grade a notebook, and the boundary between them.

The judge holds the tests, the seed and the reports. The kernel holds the student's code, is
contained, and can send the judge nothing but plain data.
"""
