"""What to replace: the ranked list, the capital plan and each group's economic life."""
