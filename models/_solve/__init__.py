"""Every figure of a model, by an exact method where one applies and else by simulation."""
