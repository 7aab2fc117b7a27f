"""File bytes to series of readings or prices. Nothing here uses Django, the clock or the file system."""
