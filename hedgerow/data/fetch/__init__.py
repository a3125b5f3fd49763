"""Downloads from public services, through a cache."""
