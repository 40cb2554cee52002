"""The error and the option types that transports and drivers share."""
