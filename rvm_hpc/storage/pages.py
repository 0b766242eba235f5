"""Which rank writes each page of a file that several fill.

A node caches a file in pages, and on NFS it may send a whole page to the server when a few bytes of it have
changed. That would undo what another node has written to the same page. So no page has two writers: a rank
hands any bytes that lie in another's page to that rank. File locks would serve too, but not every cluster
has them, and they would have to wait for the readers of a live history.
"""

import mmap
from typing import Any

import numpy as np

PAGE_BYTES = mmap.PAGESIZE


def whole_pages(stretch: range) -> range:
    """Of a stretch of a file's bytes, those that make up whole pages, which may be none.

    What comes before them lies within one page, and so does what comes after.
    """
    start = min(stretch.start + -stretch.start % PAGE_BYTES, stretch.stop)
    return range(start, max(stretch.stop - stretch.stop % PAGE_BYTES, start))


def page_writers(offsets: Any, room: range, span: range, ranks: int) -> np.ndarray:
    """The rank that writes the byte at each of these offsets, which lie in `room`, the bytes of one array.

    The ranks take equal stretches of `span`, the bytes of all the arrays that are written at once. A page
    that the room fills only in part is rank 0's, since that rank writes HDF5's metadata between the rooms.
    """
    inner = whole_pages(room)
    page_starts = offsets - offsets % PAGE_BYTES
    in_equal_stretches = (page_starts - span.start) * ranks // len(span)
    return np.where((inner.start <= offsets) & (offsets < inner.stop), in_equal_stretches, 0)
