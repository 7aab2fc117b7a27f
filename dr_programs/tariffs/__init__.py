"""Tariff files, their schema and their eligibility rules. No Django or clock."""
