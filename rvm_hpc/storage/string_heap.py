"""The one check of HDF5's own bytes that we make: that a walk through a heap of strings comes to an end.

HDF5 keeps strings and lists of variable length in "global heap collections". These are the only metadata in
our files without a checksum, and one wrong length in them can make HDF5 loop for ever, in C, where no signal
reaches it. A resume would then use up its job in silence, where it should set the damaged file aside.

No simpler design avoids this. Strings of fixed length would not empty the heap, since the lists that tie a
history's datasets to their axes, which xarray needs, live there too, and the files of earlier releases stay
as they are. A checksum of our own would be missing from those files, and wrong once a user adds an attribute.
A time limit in a second process would take a slow file system for damage.

The layout is that of the HDF5 File Format Specification, under "Global Heap".
"""

import os
import struct

SIGNATURE = b"GCOL\x01"  # with the version
_HEAP_HEADER = struct.Struct("<8xQ")  # the size of the heap, with this header
_OBJECT_HEADER = struct.Struct("<H6xQ")  # the object's number, and its length
_FREE_SPACE = 0  # the number of the object that stands for the unused rest, whose length includes its header
_ALIGNMENT = 8  # bytes, to which every other object is padded


def require_sound_heap(descriptor: int, offset: int) -> None:
    """Raise an exception unless the objects of the heap at this offset of a file lead on to its end."""
    (size,) = _HEAP_HEADER.unpack(os.pread(descriptor, _HEAP_HEADER.size, offset))
    heap = os.pread(descriptor, min(size, os.fstat(descriptor).st_size), offset)
    position = _HEAP_HEADER.size
    while position + _OBJECT_HEADER.size <= size:
        number, length = _OBJECT_HEADER.unpack_from(heap, position)
        padding = -length % _ALIGNMENT
        stride = length if number == _FREE_SPACE else _OBJECT_HEADER.size + length + padding
        position += stride
        if stride == 0 or position > size:
            raise ValueError("its heap of strings is broken")
