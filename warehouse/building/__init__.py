"""From cells to judged tables."""
