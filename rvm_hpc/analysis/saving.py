"""Writing figures, tables and scripts, so that a failure changes nothing and no file of the user's is lost.

An output that we wrote, and that nobody has edited, is replaced. Anything else in the way is set aside.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from secrets import token_hex

from rvm_hpc.errors import RunError

# Within `all_or_none`: the content of each file that waits to be written.
_waiting: ContextVar[dict[Path, bytes]] = ContextVar("waiting")


def save_bytes(content: bytes, path: Path) -> Path:
    """Write one file, and any folders that it needs. Within `all_or_none`, that happens at the end."""
    with all_or_none():
        _waiting.get()[path] = content
    return path


@contextmanager
def all_or_none() -> Iterator[None]:
    """Hold back what is saved in this block, and write it only if the block ends without an error."""
    if _waiting.get(None) is not None:  # an outer block will write it
        yield
        return
    contents: dict[Path, bytes] = {}
    token = _waiting.set(contents)
    try:
        yield
    finally:
        _waiting.reset(token)
    _write(contents)


def _write(contents: Mapping[Path, bytes]) -> None:
    """Every file is on disk under a temporary name before the first takes its real one."""
    # These bring h5py, which a command that only prints a table does not need.
    from rvm_hpc.storage import files, ownership

    with ExitStack() as undo:
        drafts = []
        for path, content in contents.items():
            target = Path(os.path.realpath(path))  # so that a link stays a link
            draft = files.unfinished(target.with_name(f".{token_hex(8)}"))
            with _naming_the_failure(path):
                for folder in reversed([one for one in target.parents if not one.exists()]):
                    folder.mkdir(exist_ok=True)
                    undo.callback(_try_to, folder.rmdir)
                undo.callback(_try_to, draft.unlink)
                draft.write_bytes(content)
                files.sync(draft)
            drafts.append((draft, target, content))
        for draft, target, content in drafts:
            with _naming_the_failure(target):
                is_unchanged = target.is_file() and target.read_bytes() == content
                if not (is_unchanged or ownership.is_our_output(target)):
                    ownership.discard(target)
                ownership.list_as_our_output(target, content)
                draft.replace(target)
        undo.pop_all()


@contextmanager
def _naming_the_failure(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Check the free space, your quota and the permissions there."
        raise RunError(f"Cannot write {path}: {error.strerror}. {cure}") from error


def _try_to(remove: Callable[[], None]) -> None:
    """Tidy up after a failure, which a second one must not hide."""
    with suppress(OSError):
        remove()
