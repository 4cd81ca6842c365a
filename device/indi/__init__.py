"""A camera and a mount through an INDI server, with the optional indipyclient."""
