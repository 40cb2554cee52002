"""What all four folders share: errors, units, formats, text, YAML, tables and plug-ins. Private."""
