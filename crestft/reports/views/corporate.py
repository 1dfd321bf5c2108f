"""Views of corporate."""
