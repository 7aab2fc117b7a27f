"""One small rule per limit code. No Django, clock or I/O."""
