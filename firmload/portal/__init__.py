"""The customer's side of every program. Each view finds its rows through `access`, and in no other way."""
