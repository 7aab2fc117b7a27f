"""The REST API's root: tokens, permissions, errors, the schema and its addresses."""
