"""Ways to look at a workspace. None of them changes it."""
