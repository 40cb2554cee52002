"""Programs that the harness itself starts, here or on a host, so that it can fail them."""
