"""The UN's World Population Prospects."""
