"""Find errors in a model's structure by comparing the components' confirmed states with the service's."""
