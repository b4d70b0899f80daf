"""A class from roster to gradebook: personal handouts, and grading without running a student's code."""
