"""The programs whose logs are known by their signature, and what their columns and words mean."""
