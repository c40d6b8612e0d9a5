"""The command line and the Dagster definitions that it runs."""
