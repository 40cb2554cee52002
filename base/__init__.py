"""What all four folders share: errors, units, number formats, text, YAML and tables. Private."""
