"""The field estimate: the model's probabilities and frequencies, with the losses that trials measured."""
