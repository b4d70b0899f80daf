"""One notebook through papermill, into a folder of results."""
