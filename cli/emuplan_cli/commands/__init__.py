"""One module for each command. Each has `add_parser` and imports heavy things only when it runs."""
