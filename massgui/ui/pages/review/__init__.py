"""The Review page: any night, on the plots of the Observing page."""
