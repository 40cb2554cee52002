"""The expression language of study files: its syntax tree, its parser and its evaluation."""
