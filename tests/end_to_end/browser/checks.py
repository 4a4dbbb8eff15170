"""Begins a WHEP session with the server on this host, sends it ICE checks, and prints what each is answered with."""

import hmac
import os
import re
import socket
import struct
import urllib.request

OFFER = ("v=0\r\na=fingerprint:sha-256 " + ":".join(["AB"] * 32) +
         "\r\nm=audio 9 UDP/TLS/RTP/SAVPF 111\r\na=rtpmap:111 opus/48000/2\r\n")
COOKIE = 0x2112A442


def signed(message: bytes, password: str) -> bytes:
    """The message with MESSAGE-INTEGRITY at its end."""
    message = message[:2] + struct.pack("!H", len(message) + 4) + message[4:]
    return message + struct.pack("!HH", 8, 20) + hmac.digest(password.encode(), message, "sha1")


def check(sender: socket.socket, fragment: str, password: str) -> None:
    name = f"{fragment}:abc".encode()
    request = struct.pack("!HHI12sHH", 1, 0, COOKIE, os.urandom(12), 6, len(name)) + name
    sender.sendto(signed(request, password), ("127.0.0.1", 8080))


def answer_at(sender: socket.socket, password: str, seconds: float) -> str:
    sender.settimeout(seconds)
    try:
        reply = sender.recv(2048)
    except socket.timeout:
        return "silence"
    port, address = struct.unpack("!HI", reply[26:32])
    named = socket.inet_ntoa(struct.pack("!I", address ^ COOKIE)), port ^ COOKIE >> 16
    return "its own" if named == sender.getsockname() and signed(reply[:32], password)[4:] == reply[4:56] else "wrong"


def main() -> None:
    request = urllib.request.Request("http://127.0.0.1:8080/whep/radio", OFFER.encode(),
                                     {"Content-Type": "application/sdp"})
    answer = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request).read().decode()
    fragment, password = re.findall(r"a=ice-(?:ufrag|pwd):(\w+)", answer)
    first, other_port, other_address = (socket.socket(type=socket.SOCK_DGRAM) for _ in range(3))
    for sender, address in ((first, "127.0.0.2"), (other_port, "127.0.0.2"), (other_address, "127.0.0.3")):
        sender.bind((address, 0))

    check(other_address, fragment, "wrong")
    print("wrong password:", answer_at(other_address, password, 0.5))
    for name, sender, seconds in (("first address", first, 60), ("another port", other_port, 60),
                                  ("another address", other_address, 0.5)):
        check(sender, fragment, password)
        print(f"{name}:", answer_at(sender, password, seconds))
    print("without DTLS:", answer_at(first, password, 0.5))


if __name__ == "__main__":
    main()
