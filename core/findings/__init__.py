"""What snrx says about a plan, in words and tables. The screen and the reports share it."""
