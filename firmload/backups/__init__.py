"""One file that holds a whole installation, and opens on either database and in any later release."""
