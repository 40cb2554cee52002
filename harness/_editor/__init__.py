"""The editor in the browser. The page holds the text and shows what these modules make of it."""
