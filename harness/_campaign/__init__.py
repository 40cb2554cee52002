"""A campaign: faults and repairs at random times drawn from the model."""
