"""The master problem over routes: its relaxation, its dives and its branch-and-price tree."""
