"""The study that is being edited: its names, its conditions, and the equipment that can be added."""
