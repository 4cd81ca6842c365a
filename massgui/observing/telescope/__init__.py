"""The camera and the mount, as the engine tends them between two base times."""
