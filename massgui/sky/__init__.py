"""The site, the Sun and the stars. Times are UTC, as seconds since 1970."""
