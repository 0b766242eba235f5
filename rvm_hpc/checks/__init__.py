"""What a case describes, what it will cost, and what is likely to go wrong with it.

`survey` measures the initial plasma. `before` lists the warnings that follow from that, and `during` gives
those that only a running simulation can show. `probe` and `disk` estimate the time and the disk space.
"""
