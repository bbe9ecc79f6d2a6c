"""Problems to measure: made up at any size, or cut from real timetables."""
