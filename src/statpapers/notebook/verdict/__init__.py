"""What a paper prints and concludes, and how our results compare."""
