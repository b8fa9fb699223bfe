"""Opening an RTSP camera."""

from __future__ import annotations

import errno
import socket
import ssl
from functools import partial

import av

from edgetrack.config.fields import Url
from edgetrack.config.source import SourceSettings
from edgetrack.sources.access import refused, tls_context, untrusted, url_with_password
from edgetrack.sources.container import AV_MAJOR, LIVE_OPTIONS, demux, open_container, video_of
from edgetrack.sources.protocol import SourceError, silent
from edgetrack.sources.stream import LiveStream

_OPTIONS = {
    **LIVE_OPTIONS,
    "rtsp_flags": "prefer_tcp",  # UDP loses packets, which smears the picture until the next key frame
    "allowed_media_types": "video",
}
_TLS_PORT = 322
_DIAGNOSIS_S = 2.0


def open_rtsp(config: SourceSettings, pixels: int | None) -> LiveStream:
    stream = connect(config)
    return LiveStream(stream, demux(stream), config, pixels, partial(explain, config))


def connect(config: SourceSettings) -> av.VideoStream:
    url = url_with_password(config)
    options = _OPTIONS | {"tls_verify": str(int(config.tls_verify))}
    if url.scheme == "rtsps" and config.tls_verify:
        tls_context(config)  # names a bad `ca_file`
        # The TLS library in PyAV's wheel looks for the system's certificates where it was built.
        if ca_file := config.ca_file or ssl.get_default_verify_paths().cafile:
            options["ca_file"] = ca_file
    try:
        container = open_container(url.with_secrets(), options, timeout=config.silence_s)
    except av.FFmpegError as error:
        if url.scheme == "rtsps" and not isinstance(error, av.ExitError):
            _check_certificate(url, config)
        raise explain(config, error) from None
    return video_of(container, str(url))


def explain(config: SourceSettings, error: av.FFmpegError) -> SourceError:
    name = config.shown_source
    if isinstance(error, av.ExitError):
        return silent(name, config.silence_s)
    if isinstance(error, av.HTTPUnauthorizedError | av.HTTPForbiddenError):
        hint = "; if they are right, set the camera's RTSP authentication to MD5 alone" if AV_MAJOR < 19 else ""
        return SourceError(f"{refused(name)}{hint}")
    if isinstance(error, av.InvalidDataError):
        return SourceError(f"{name}: the answer is not a video stream")
    if isinstance(error, av.HTTPNotFoundError | av.HTTPBadRequestError):
        return SourceError(f"{name}: the camera has no stream at that path; check what follows the host's name")
    if isinstance(error, ConnectionRefusedError):
        return SourceError(f"{name}: {error.strerror}; check the port, and that RTSP is turned on in the camera")
    if error.errno == errno.EIO:  # all that FFmpeg says of a name that cannot be looked up
        return SourceError(f"{name}: the host cannot be found, or it broke off")
    return SourceError(f"{name}: {error.strerror}")


def _check_certificate(url: Url, config: SourceSettings) -> None:
    """FFmpeg does not say that it was the certificate."""
    try:
        with socket.create_connection((url.host, url.port or _TLS_PORT), _DIAGNOSIS_S) as link:
            tls_context(config).wrap_socket(link, server_hostname=url.host).close()
    except ssl.SSLCertVerificationError as failure:
        raise untrusted(str(url), failure.verify_message) from None
    except OSError:
        return
