"""What a sweep is: its axes and expressions, and the space of points that they span."""
