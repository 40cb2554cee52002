"""What is known of a run or a log: its timelines, actions, conditions and prediction."""
