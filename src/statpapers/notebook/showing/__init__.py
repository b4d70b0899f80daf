"""Text, tables, figures and sliders as notebook output."""
