"""Send three tokens through a local gateway to the real Lambda binary, and show what happens to each."""

import socket
import subprocess
import sys
import tempfile
import urllib.error
import urllib.request
from pathlib import Path

CASES = [
    ("A token with the scope", "scope=orders:read", 200),
    ("A token with another scope", "scope=orders:readonly", 403),
    ("An expired token", "scope=orders:read&expires_in=-60", 401),
]
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def status_of(url: str, claims: str) -> int:
    token = OPENER.open(f"{url}/_dev/token?sub=u1&{claims}").read().decode()
    request = urllib.request.Request(f"{url}/orders/7", headers={"Authorization": f"Bearer {token}"})
    try:
        return int(OPENER.open(request).status)
    except urllib.error.HTTPError as refusal:
        return refusal.code


def main(binaries: Path) -> int:
    ctl, port = binaries / "authorizerctl", free_port()
    url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as directory:
        init = ["init", "--issuer", f"{url}/_dev", "--audience", "orders-api", "--factory", "scopes"]
        subprocess.run([ctl, *init], cwd=directory, check=True, stdout=subprocess.DEVNULL)
        serve = ["serve", "authorizer.ini", "--dev-issuer", f"--port={port}", f"--function={binaries}/apigw-authorizer"]
        with subprocess.Popen([ctl, *serve], cwd=directory, stdout=subprocess.PIPE, text=True) as gateway:
            try:
                lines = iter(gateway.stdout or [])
                print(next(lines), end="")
                wrong = 0
                for title, claims, expected in CASES:
                    wrong += status_of(url, claims) != expected
                    print(f"\n{title}:\n  {next(line for line in lines if line[0].isdigit())}", end="")
                return wrong
            finally:
                gateway.terminate()


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
