"""Writing files: all or none, and never over anyone's work."""
