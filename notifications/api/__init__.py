"""The REST API of contacts, notices, acknowledgements and channels."""
