"""What a database says about itself: its state, its accuracy, and the report."""
