"""Frames into a film, in the format that the file's name says. Video is encoded by ffmpeg."""

import io
import shutil
import subprocess
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image, features

from rvm_hpc.analysis.plots.choices import MOVIES
from rvm_hpc.errors import CaseError, RunError

Encoder = Callable[[Sequence[Image.Image]], bytes]

_BY_PILLOW = {"": "GIF", "gif": "GIF", "webp": "WEBP", "apng": "PNG", "png": "PNG"}
_H264: dict[str, tuple[str, ...]] = {"libx264": ("-crf", "18"), "libopenh264": ("-b:v", "8M")}
# The encoders of ffmpeg that give each format, the best first, with their options for sharp lines.
_BY_FFMPEG: dict[str, dict[str, tuple[str, ...]]] = {
    "mp4": _H264,
    "mov": _H264,
    "webm": {"libvpx-vp9": ("-crf", "24", "-b:v", "0")},
}
_SLOWEST, _FASTEST = 0.1, 240
_FASTEST_GIF = 50  # frames a second. Browsers slow a faster one down to 10


def encoder_for(path: Path, fps: float) -> Encoder:
    """Found before any frame is drawn, so that one that is missing is named at once."""
    if not _SLOWEST <= fps <= _FASTEST:
        raise CaseError(f"fps should be from {_SLOWEST} to {_FASTEST} frames a second, not {fps:g}.")
    if path.is_dir():  # which would otherwise be set aside, with all that it holds
        raise CaseError(f"{path} is a directory. Give the animation a name, such as {path / 'f.gif'}.")
    ending = path.suffix[1:].lower()
    if ending in _BY_FFMPEG:
        program = _ffmpeg(ending)
        available = _run(program, "-encoders").decode(errors="replace").split()
        for name, options in _BY_FFMPEG[ending].items():
            if name in available:
                return partial(_by_ffmpeg, program, ("-c:v", name, *options), ending, fps)
        raise RunError(
            f"A .{ending} needs the encoder {' or '.join(_BY_FFMPEG[ending])}, which {program} lacks. "
            "Install another ffmpeg, or write a .gif."
        )
    if ending not in _BY_PILLOW:
        raise CaseError(
            f"The name of an animation should end in one of .{', .'.join(MOVIES)}, not {path.suffix}."
        )
    if ending == "webp" and not features.check("webp"):
        raise RunError("A .webp needs the encoder libwebp, which this Pillow lacks. Write a .gif.")
    if _BY_PILLOW[ending] == "GIF" and fps > _FASTEST_GIF:
        raise CaseError(f"A GIF plays at most {_FASTEST_GIF} frames a second. Lower fps, or write an .mp4.")
    return partial(_by_pillow, _BY_PILLOW[ending], fps)


def _by_pillow(format: str, fps: float, frames: Sequence[Image.Image]) -> bytes:
    tick = 10 if format == "GIF" else 1  # the milliseconds that it counts in
    starts = tick * np.rint(np.arange(len(frames) + 1) * 1000 / fps / tick).astype(int)
    durations = np.diff(starts).tolist()  # so rounding does not add up
    film = io.BytesIO()
    options = {"duration": durations if len(frames) > 1 else durations[0], "loop": 0, "lossless": True}
    frames[0].save(film, format, save_all=True, append_images=frames[1:], **options)
    return film.getvalue()


def _ffmpeg(ending: str) -> str:
    if program := shutil.which("ffmpeg"):
        return program
    try:
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except (ImportError, RuntimeError):
        raise RunError(
            f"A .{ending} needs the program ffmpeg, which is not on the PATH. Install it, for instance by "
            "`pip install imageio-ffmpeg`, or write a .gif."
        ) from None


def _by_ffmpeg(
    program: str, codec: Sequence[str], ending: str, fps: float, frames: Sequence[Image.Image]
) -> bytes:
    width, height = frames[0].size
    source = ("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", f"{width}x{height}", "-r", f"{fps:g}", "-i", "-")
    # Most players take only this format of pixels, which needs an even width and height.
    pixels = ("-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-pix_fmt", "yuv420p")
    with TemporaryDirectory() as folder:  # an MP4 cannot be written to a pipe
        film = Path(folder, f"film.{ending}")
        _run(program, *source, *pixels, *codec, str(film), given=b"".join(one.tobytes() for one in frames))
        return film.read_bytes()


def _run(program: str, *arguments: str, given: bytes = b"") -> bytes:
    try:
        done = subprocess.run([program, "-loglevel", "error", *arguments], input=given, capture_output=True)
    except OSError as error:
        raise RunError(f"Cannot run {program}: {error.strerror}.") from error
    if done.returncode:
        raise RunError(f"{program} failed: {done.stderr.decode(errors='replace').strip()}")
    return done.stdout
