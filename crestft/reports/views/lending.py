"""Views of lending."""
