"""A server's own power, switched by its baseboard management controller (BMC)."""
