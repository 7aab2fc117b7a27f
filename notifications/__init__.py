"""Who was told, and who answered."""
