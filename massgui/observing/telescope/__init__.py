"""The camera and the mount, as the engine uses and watches them."""
