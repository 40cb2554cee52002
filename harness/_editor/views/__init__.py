"""One view for each kind of model: its drawing, its panel and the changes that it offers."""
