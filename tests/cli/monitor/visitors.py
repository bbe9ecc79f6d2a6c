"""Plain HTTP, to see what a browser would hide."""

import http.client
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit

WEB = ("--web-listen", "127.0.0.1:0")
NORTH, SOUTH = 'token-of;the"north-1', "token-of-the-south-2"
TIMETABLE = b"train,from,to,departure,arrival,km\nout,A,B,08:00,09:00,100\nback,B,A,10:00,11:00,100\n"


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()


def url_of(process):
    return process.wait_for_log("listening")["web"]


def ask(url, body=None, *, tls=None, **headers):
    """Posts if there is a body. It follows no redirection."""
    place = urlsplit(url)
    kind, more = (http.client.HTTPSConnection, {"context": tls}) if tls else (http.client.HTTPConnection, {})
    connection = kind(place.netloc, timeout=90, **more)
    try:
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        connection.request("GET" if body is None else "POST", f"{place.path}?{place.query}", body, headers)
        answer = connection.getresponse()
        return Answer(answer.status, answer.headers, answer.read())
    finally:
        connection.close()


def sign_in(url, token, then="/", **more):
    form = urlencode({"token": token, "then": then})
    return ask(f"{url}sign-in", form, content_type="application/x-www-form-urlencoded", **more)


def cookie_of(url, token, **more):
    return sign_in(url, token, **more).headers["set-cookie"].partition(";")[0]


def upload(url, fields=(), *, name="trains.csv", data=TIMETABLE, **more):
    parts = [f'name="{field}"\r\n\r\n{value}'.encode() for field, value in dict(fields).items()]
    parts.append(f'name="input"; filename="{name}"\r\n\r\n'.encode() + data)
    body = b"".join(b"--cut\r\nContent-Disposition: form-data; " + part + b"\r\n" for part in parts)
    return ask(f"{url}new", body + b"--cut--\r\n", content_type="multipart/form-data; boundary=cut", **more)
