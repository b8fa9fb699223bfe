"""Cameras and files behind a web server."""

import hashlib
import re
import time
from contextlib import closing

import cv2
import pytest

from edgetrack.config import CameraConfig
from edgetrack.daemon.mailbox import Captured
from edgetrack.daemon.reader import Reader
from edgetrack.sources.jpegs import split_jpegs
from edgetrack.sources.opener import open_source
from edgetrack.sources.protocol import SourceError
from tests.support.cameras import ffmpeg, frames, numbered, numbers, self_signed, web_server, write_video

JPEGS = [cv2.imencode(".jpg", image)[1].tobytes() for image in numbered(40)]


def with_login(url, password="zq9"):
    return url.replace("//", f"//admin:{password}@")


def snapshot(request):
    request.answer(JPEGS[7], Content_Type="image/jpeg")


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Thirty frames as files and as HLS, and two certificates."""
    folder = tmp_path_factory.mktemp("site")
    for name in ("a.ts", "a.mp4", "a.mkv", "a.avi"):
        write_video(folder / name, numbered(30, size=(320, 240)), fps=10, crf="10")
    ffmpeg(folder, "-i a.mp4 -f lavfi -i sine=d=3 -c:v copy -movflags faststart fast.mp4")
    ffmpeg(folder, "-i a.mp4 -c copy -hls_time 1 -hls_list_size 0 a.m3u8")
    ffmpeg(folder, "-i a.mp4 -c copy -hls_time 1 -hls_list_size 0 -hls_segment_type fmp4 -hls_flags single_file b.m3u8")
    return folder, self_signed(folder), self_signed(folder, "DNS:other.example")


@pytest.mark.parametrize(
    ("content_type", "part"),
    [
        ("multipart/x-mixed-replace;boundary=x", b"Content-Type: image/jpeg\r\nContent-Length: 9\r\n\r\n%b\r\n--x\r\n"),
        ("multipart/x-mixed-replace; boundary=--y", b"--x\nContent-type: image/jpeg\n\n%b"),
        ("text/html", b"\r\n--x\r\n\r\n%b\r\n"),
        ("video/x-motion-jpeg", b"%b"),
    ],
    ids=["boundary last", "another boundary", "wrong type", "bare"],
)
def test_mjpeg_opens_however_its_parts_are_framed(content_type, part):
    def respond(request):
        request.answer(Content_Type=content_type)
        request.wfile.write(b"".join(part % jpeg for jpeg in JPEGS[:5]))

    with web_server(respond) as url:
        assert numbers(frames(url, limit=5)) == list(range(5))
        with pytest.raises(SourceError, match="the stream has ended"):
            frames(url)


@pytest.mark.parametrize("chunk", [1, 7, 10**6])
def test_jpegs_are_found_past_thumbnails_and_torn_pictures(chunk):
    thumbnail = b"\xff\xe1" + (len(JPEGS[9]) + 2).to_bytes(2, "big") + JPEGS[9]
    whole = [JPEGS[0][:2] + thumbnail + JPEGS[0][2:], JPEGS[2]]
    data = b"junk\xff" + whole[0] + b"--x" + JPEGS[1][:-200] + whole[1]
    assert list(split_jpegs(data[at : at + chunk] for at in range(0, len(data), chunk))) == whole


def test_a_url_that_gives_one_jpeg_is_polled_at_fps():
    asked = []

    def respond(request):
        asked.append(time.monotonic())
        request.answer(b"" if len(asked) == 3 else JPEGS[len(asked)], Content_Type="image/jpeg")

    with web_server(respond) as url:
        read = frames(f"{url}/snap shot.jpg", limit=4, fps=10)
    assert numbers(read) == [1, 2, 4, 5]
    assert asked[-1] - asked[0] >= 0.39
    assert read[-1].t > 0.2


@pytest.mark.parametrize("name", ["a.ts", "a.mp4", "fast.mp4", "a.mkv", "a.avi"])
def test_a_file_is_read_once_and_whole(site, name):
    def respond(request):
        request.answer((site[0] / name).read_bytes())

    with web_server(respond) as url:
        read = frames(f"{url}/download?id=1")
    assert numbers(read) == list(range(30))
    assert read[-1].t == pytest.approx(2.9)


@pytest.mark.parametrize(("pause_s", "live"), [(0, False), (0.1, True)])
def test_an_answer_without_a_length_is_a_camera_if_it_comes_in_real_time(site, pause_s, live):
    data = (site[0] / "a.ts").read_bytes()

    def respond(request):
        request.answer()
        for at in range(0, len(data), step := len(data) // 30):
            request.wfile.write(data[at : at + step])
            time.sleep(pause_s)

    with web_server(respond) as url, closing(open_source(CameraConfig(source=f"{url}/a.ts"))) as source:
        assert (source.live, numbers([source.read()])) == (live, [0])


def test_an_mp4_download_that_breaks_off_is_not_taken_for_the_whole(site):
    data = (site[0] / "a.mp4").read_bytes()
    with (
        web_server(lambda request: request.answer(data[:-9000], Content_Length=len(data))) as url,
        pytest.raises(SourceError, match="broke off"),
    ):
        frames(url, limit=1)


def test_an_mp4_file_that_would_fill_the_temporary_folder_is_refused(site):
    data, headers = (site[0] / "a.mp4").read_bytes(), {"Content_Length": 10**15, "Accept_Ranges": "bytes"}
    with (
        web_server(lambda request: request.answer(data, **headers)) as url,
        pytest.raises(SourceError, match="download it first"),
    ):
        frames(url)


def test_live_hls_is_joined_at_its_newest_segment_and_followed(site):
    asked = []

    def respond(request):
        if request.path.endswith(".ts"):
            return request.answer((site[0] / request.path[1:]).read_bytes())
        asked.append(request.path)
        segments = "".join(f"#EXTINF:1,\na{index}.ts\n" for index in range(2 if len(asked) == 1 else 3))
        return request.answer(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n{segments}".encode())

    with web_server(respond) as url:
        assert numbers(frames(f"{url}/live.m3u8", limit=15)) == list(range(10, 25))


def test_a_download_that_breaks_off_fails_and_is_not_counted_again(site):
    data = (site[0] / "a.ts").read_bytes()
    with web_server(lambda request: request.answer(data[: len(data) * 9 // 10], Content_Length=len(data))) as url:
        reader = Reader("a", CameraConfig(source=f"{url}/a.ts"))
        while isinstance(news := reader.mailbox.take(60), Captured):
            pass
        reader.stop(60)
    assert news.final
    assert "broke off" in news.reason


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ({"body": b"<html>Please log in</html>"}, "not a video stream"),
        ({"body": b"", "status": 404}, "HTTP error 404"),
        ({"body": b"", "status": 401, "WWW_Authenticate": "Negotiate"}, "password was refused"),
        (
            {"body": b"", "status": 401, "WWW_Authenticate": 'Digest realm="c", nonce="n", algorithm=X'},
            "SHA-256 Digest",
        ),
        ({"body": b"", "status": 302, "Location": "/again"}, "HTTP error 302"),
        ({"body": b"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile:///a.ts\n#EXT-X-ENDLIST\n"}, "not plain HTTP"),
    ],
)
def test_a_wrong_answer_is_named_without_the_password(answer, cause):
    with web_server(lambda request: request.answer(**answer)) as url, pytest.raises(SourceError, match=cause) as error:
        frames(with_login(url) + "/video?pwd=zq9")
    assert "zq9" not in str(error.value)


@pytest.mark.parametrize("offers", [["SHA-256"], ["MD5", "SHA-256"], ["MD5"], ["SHA-256-sess"]])
def test_digest_logins(offers):
    attempts = []

    def respond(request):
        sent = dict(re.findall(r'(\w+)="?([^",]*)', request.headers["Authorization"] or ""))

        def digest(text):
            return hashlib.new("md5" if offers[0] == "MD5" else "sha256", text.encode()).hexdigest()

        attempts.append(bool(sent))
        if sent:
            secret = digest("admin:cam:zq9")
            secret = digest(f"{secret}:n:{sent['cnonce']}") if "sess" in offers[-1] else secret
            if sent["response"] == digest(f"{secret}:n:{sent['nc']}:{sent['cnonce']}:auth:{digest('GET:/a?b=1')}"):
                return snapshot(request)
        challenges = [f'Digest realm="cam", qop="auth,auth-int", nonce="n", algorithm={name}' for name in offers]
        return request.answer(b"", 401, WWW_Authenticate=['Basic realm="cam"', *challenges])

    with web_server(respond) as url:
        assert numbers(frames(with_login(url) + "/a?b=1", limit=3, fps=100)) == [7] * 3
        with pytest.raises(SourceError, match="password was refused"):
            frames(with_login(url, "wrong") + "/a?b=1")
    assert attempts == [False, True, True, True, False, True]


def test_a_digest_login_follows_a_redirect_and_no_log_gets_the_query(caplog):
    def respond(request):
        if f'uri="{request.path}"' not in (request.headers["Authorization"] or ""):
            request.answer(b"", 401, WWW_Authenticate='Digest realm="cam", qop="auth", nonce="n"')
        elif request.path == "/picture":
            snapshot(request)
        else:
            request.answer(b"", 302, Location="/picture")

    caplog.set_level("INFO")
    with web_server(respond) as url:
        assert numbers(frames(with_login(url) + "/?pwd=zq9", limit=2, fps=100)) == [7, 7]
    assert "zq9" not in caplog.text


def test_a_redirect_to_another_host_does_not_get_the_password():
    logins = []

    def respond(request):
        logins.append(request.headers["Authorization"])
        if request.path == "/" and logins[-1]:
            request.answer(b"", 302, Location=f"http://localhost:{request.server.server_port}/elsewhere")
        else:
            request.answer(b"", 401, WWW_Authenticate='Basic realm="cam"')

    with web_server(respond) as url, pytest.raises(SourceError):
        frames(with_login(url) + "/")
    assert [bool(login) for login in logins] == [False, True, False]


def test_a_certificate_is_verified_before_anything_is_sent(site):
    _, own, other = site
    requests = []
    with web_server(lambda request: requests.append(snapshot(request)), tls=other) as url:
        for keys in ({}, {"ca_file": str(own[0])}, {"ca_file": str(other[0])}):
            with pytest.raises(SourceError, match=r"not trusted.*ca_file.*tls_verify = false"):
                frames(with_login(url), limit=1, **keys)
        with pytest.raises(SourceError, match=r"ca_file: .*no certificate"):
            frames(url, ca_file=str(own[1]))
        assert not requests
        assert numbers(frames(url, limit=1, tls_verify=False)) == [7]


@pytest.mark.parametrize("playlist", ["a.m3u8", "b.m3u8"])
def test_the_tls_settings_reach_the_segments_of_hls(site, playlist):
    folder, own, other = site

    def serve(request):
        request.answer((folder / request.path[1:]).read_bytes())

    with web_server(serve, tls=own) as url, web_server(serve, tls=other) as elsewhere:
        for keys in ({"ca_file": str(own[0])}, {"tls_verify": False}):
            assert numbers(frames(f"{url}/{playlist}", **keys)) == list(range(30))
        (folder / "c.m3u8").write_text((folder / "a.m3u8").read_text().replace("a1.ts", f"{elsewhere}/a1.ts"))
        with pytest.raises(SourceError, match="not trusted"):
            frames(f"{url}/c.m3u8", ca_file=str(own[0]))


def test_encrypted_hls_is_read_with_its_key_fetched_as_the_segments_are(site):
    folder, own, _ = site
    (folder / "secret.key").write_bytes(bytes(range(16)))
    (folder / "key-info").write_text("secret.key\nsecret.key\n")
    ffmpeg(folder, "-i a.mp4 -c copy -hls_time 1 -hls_list_size 0 -hls_key_info_file key-info locked.m3u8")
    with web_server(lambda request: request.answer((folder / request.path[1:]).read_bytes()), tls=own) as url:
        assert numbers(frames(f"{url}/locked.m3u8", ca_file=str(own[0]))) == list(range(30))
