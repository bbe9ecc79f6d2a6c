"""Arrays, a heap and compilation. Nothing here knows of railways."""
