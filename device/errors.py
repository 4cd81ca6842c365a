"""What can go wrong with a device. Each message is one line, fit to show to the observer."""


class DeviceError(Exception):
    """The base of all errors of devices.

    It is raised itself when a module refuses a command, or is not what the command table describes.
    """


class LinkError(DeviceError):
    """The port cannot be opened, has gone, or carries no answers."""


class PortBusyError(LinkError):
    """Another program has the port open."""


class TelescopeError(DeviceError):
    """The camera or the mount is out of reach, or cannot do what it was asked."""
