"""What every table holds, and the rules that it must keep."""
