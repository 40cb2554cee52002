"""The design of experiments: the size of a campaign, and the trials of an audit."""
