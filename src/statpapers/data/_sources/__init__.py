"""Fetching and rebuilding the data sets that may not be shipped."""
