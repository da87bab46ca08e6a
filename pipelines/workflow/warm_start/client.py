"""Hand a job to a standby, and end with its status. It imports nothing slow, not even Headrace."""

import json
import os
import socket
import sys


def main(address: str, module: str, *arguments: str) -> int:
    """The standby answers with one byte when the job starts, and another that is its status."""
    job = {"module": module, "arguments": arguments, "cwd": os.getcwd()}
    message = json.dumps(job | {"environment": dict(os.environ)})
    try:
        connection = socket.socket(socket.AF_UNIX)
        connection.connect(address)
        socket.send_fds(connection, [b"\0"], [sys.stdout.fileno(), sys.stderr.fileno()])
        connection.sendall(f"{message}\n".encode())
        has_started = connection.recv(1)
    except OSError:
        has_started = b""
    if not has_started:
        os.execv(sys.executable, [sys.executable, "-P", "-m", module, *arguments])
    try:
        return (connection.recv(1) or b"\1")[0]
    except OSError:
        return 1


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(1)
