"""Compares `fieldbench send --repeat`, pymodbus's async client and a bare write/read loop.

All three ask one responder on one pseudo-terminal, taking turns in short rounds so that they meet
the same load. Each turn is a new process, because Linux schedules a process by its past: the bare
loop runs up to 1.6 times faster inside this long-lived one. Every reply is checked. Exits with 1 if
Fieldbench misses a target.
"""

import argparse
import asyncio
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tty
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from pymodbus import FramerType
from pymodbus.client import AsyncModbusSerialClient

from text_pdu import Query

ADDRESS = 5
QUERY = "*IDN?"
IDENTITY = "HEWLETT-PACKARD,34401A,0,11-5-2"
BARE, PYMODBUS, FIELDBENCH = "bare loop", "pymodbus async", "fieldbench"
# The least that Fieldbench's rate may be, as a multiple of each of the others.
TARGETS = {PYMODBUS: 1.5, BARE: 0.8}


def frame(function: int, text: str) -> bytes:
    body = bytes([ADDRESS, function]) + text.encode("ascii")
    lrc = -sum(body) & 0xFF
    return f":{body.hex()}{lrc:02x}\r\n".upper().encode("ascii")


def respond(port: int) -> None:
    """Plays a classic instrument slave that takes no time over anything."""
    answers = {b"01": frame(1, IDENTITY), b"02": frame(2, "SLV")}
    pending = b""
    while received := os.read(port, 4096):
        *requests, pending = (pending + received).split(b"\n")
        for request in requests:
            os.write(port, answers[request[3:5]])


def expect(is_right: bool, contender: str) -> None:
    if not is_right:
        sys.exit(f"{contender} got a wrong reply")


def bare_loop(path: str, count: int) -> float:
    request, expected = frame(1, QUERY), frame(1, IDENTITY)
    port = os.open(path, os.O_RDWR | os.O_NOCTTY)
    tty.setraw(port)
    started = time.perf_counter()
    for _ in range(count):
        os.write(port, request)
        reply = os.read(port, 4096)
        while not reply.endswith(b"\n"):
            reply += os.read(port, 4096)
        if reply != expected:
            break
    seconds = time.perf_counter() - started
    os.close(port)
    expect(reply == expected, BARE)
    return count / seconds


async def pymodbus_async(path: str, count: int) -> float:
    client = AsyncModbusSerialClient(path, framer=FramerType.ASCII, baudrate=115200)
    client.register(Query)
    await client.connect()
    started = time.perf_counter()
    for _ in range(count):
        reply = await client.execute(False, Query(QUERY, ADDRESS))
        expect(isinstance(reply, Query) and reply.text == IDENTITY, PYMODBUS)
    seconds = time.perf_counter() - started
    client.close()
    return count / seconds


def pymodbus(path: str, count: int) -> float:
    return asyncio.run(pymodbus_async(path, count))


def in_new_process(client: Callable[[str, int], float], path: str, count: int) -> float:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(client, path, count).result()


def fieldbench(program: str, path: str, count: int) -> float:
    """The rate that the program reports, which like the others leaves out opening the port."""
    link = ["--port", path, "--baud", "115200", "--format", "8N1"]
    command = [program, "send", *link, "--repeat", str(count), f":dev{ADDRESS}:{QUERY}"]
    with tempfile.TemporaryFile("w+") as replies:
        run = subprocess.run(command, stdout=replies, stderr=subprocess.PIPE, text=True, check=True)
        replies.seek(0)
        expect(replies.read() == f"{IDENTITY}\n" * count, FIELDBENCH)
    rate = re.search(r"([\d.]+) a second", run.stderr)
    if rate is None:
        sys.exit(f"no rate in: {run.stderr}")
    return float(rate[1])


def compete(program: str, path: str, rounds: int, count: int) -> dict[str, list[float]]:
    contenders: list[tuple[str, Callable[[], float]]] = [
        (BARE, lambda: in_new_process(bare_loop, path, count)),
        (PYMODBUS, lambda: in_new_process(pymodbus, path, count)),
        (FIELDBENCH, lambda: fieldbench(program, path, count)),
    ]
    rates: dict[str, list[float]] = {name: [] for name, _ in contenders}
    for _ in range(rounds):
        for name, measure in contenders:
            rates[name].append(measure())
        contenders.append(contenders.pop(0))
    return rates


def report(rates: dict[str, list[float]]) -> bool:
    """Prints the figures, and tells whether all targets are met."""
    medians = {name: statistics.median(each) for name, each in rates.items()}
    for name, each in rates.items():
        print(f"{name:15} {medians[name]:7.0f} a second (from {min(each):.0f} to {max(each):.0f})")
    ratios = {name: medians[FIELDBENCH] / medians[name] for name in TARGETS}
    for name, ratio in ratios.items():
        verdict = "met" if ratio >= TARGETS[name] else "MISSED"
        print(f"{FIELDBENCH} / {name}: {ratio:.2f}, target {TARGETS[name]} {verdict}")
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    return all(ratio >= TARGETS[name] for name, ratio in ratios.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="a release build of fieldbench")
    parser.add_argument("--rounds", type=int, default=21)
    parser.add_argument("--count", type=int, default=3000, help="transactions in each turn")
    parser.add_argument("--no-targets", action="store_true", help="only check the replies")
    arguments = parser.parse_args()
    responder_end, client_end = os.openpty()
    tty.setraw(client_end)
    get_context("fork").Process(target=respond, args=(responder_end,), daemon=True).start()
    rates = compete(arguments.program, os.ttyname(client_end), arguments.rounds, arguments.count)
    sys.exit(0 if report(rates) or arguments.no_targets else 1)


if __name__ == "__main__":
    main()
