"""From bytes to rows, numbers and labels."""
