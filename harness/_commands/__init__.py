"""The functions behind the commands that use a study's lab keys or a run's store."""
