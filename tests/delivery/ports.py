"""A port for a server that starts later, or more than once."""

import socket


def free_port():
    """It is left in TIME_WAIT: for a minute no other test is given it, but a server with SO_REUSEADDR can bind it."""
    with socket.create_server(("127.0.0.1", 0)) as listener, socket.create_connection(listener.getsockname()):
        listener.accept()[0].close()
        return listener.getsockname()[1]
