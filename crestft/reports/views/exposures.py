"""Views of exposures."""
