"""Views of t2s."""
