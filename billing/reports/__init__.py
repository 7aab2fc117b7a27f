"""Statements written out for other systems and for people."""
