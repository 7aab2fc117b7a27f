"""What the tests build on: servers, a browser, and short ways to set up programs and readings."""
