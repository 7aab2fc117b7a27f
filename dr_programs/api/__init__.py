"""The REST API of programs, contracts and events, and the parts from which every package builds its own."""
