"""The replay: the model's condition, applied to what the components really did in a campaign."""
