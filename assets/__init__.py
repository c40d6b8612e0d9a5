"""Dagster assets and checks. They wire the other folders together and hold no demography."""
