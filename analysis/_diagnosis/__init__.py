"""Where a model's structure is wrong, by a campaign's history and by trials."""
