"""What the methods share: the best plan, what is proven, and how the search is watched and stopped."""
