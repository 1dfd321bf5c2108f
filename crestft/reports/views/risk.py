"""Views of risk."""
