"""What is done to a draft once it is read, whatever its format was."""
