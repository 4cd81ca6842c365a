"""The Instrument page: a form, and what its values would do."""
