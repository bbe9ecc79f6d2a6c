"""What every command tells a terminal: plain lines, errors and exit statuses."""
