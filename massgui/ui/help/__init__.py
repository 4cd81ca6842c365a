"""The manual inside the window: the Markdown pages of docs/, and a viewer for them."""
