#!/usr/bin/env python
"""The `firmload` command, for a checkout."""

from firmload.cli import main

if __name__ == "__main__":
    main()
