"""A model with its components, its parameters and its state machine."""
