"""From periods to cohorts, and back."""
