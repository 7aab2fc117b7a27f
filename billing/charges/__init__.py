"""Series and terms to lines, one module per mechanism. No Django, clock or I/O; no float touches money."""
