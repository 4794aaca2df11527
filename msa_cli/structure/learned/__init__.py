"""The learned default. ``form`` lists its steps."""
