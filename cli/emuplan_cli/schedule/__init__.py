"""A plan as planners read it, by unit and day. The report and the exports are both made from it."""
