"""`--publish`: a picture of the night and a page for the web. Only `picture` imports Qt."""
