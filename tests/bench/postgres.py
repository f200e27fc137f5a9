"""A PostgreSQL of our own on loopback, which can be stopped and started again."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path


class Postgres:
    def __init__(self) -> None:
        self.programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
        self.folder = Path(tempfile.mkdtemp())
        # The server refuses to run as root.
        self.user = "postgres" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.url = f"postgresql://nitpick:secret-word@127.0.0.1:{self.port}/postgres"
        self.call("initdb", "-D", "data", "-U", "nitpick", "-A", "trust", "-E", "UTF8", "--no-sync")
        self.start()

    def call(self, program: str, *words: str) -> str:
        command = [str(self.programs / program), *words]
        return subprocess.run(
            command, cwd=self.folder, user=self.user, check=True, capture_output=True, text=True
        ).stdout

    def start(self) -> None:
        self.call("pg_ctl", "start", "-D", "data", "-l", "log", "-o", f"-h 127.0.0.1 -p {self.port} -k {self.folder}")

    def stop(self) -> None:
        self.call("pg_ctl", "stop", "-D", "data", "-m", "immediate")

    def query(self, sql: str) -> str:
        return self.call("psql", self.url, "-Atc", sql).strip()

    def remove(self) -> None:
        if (self.folder / "data/postmaster.pid").exists():
            self.stop()
        shutil.rmtree(self.folder)
