"""Views of clearing."""
