"""What a model says that a campaign or a log will show."""
