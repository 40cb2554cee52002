"""From a file in any supported format to a model, or to a study file's text."""
