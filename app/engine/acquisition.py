"""A source's thread: moves its blocks into the ring buffers, and passes cues to it."""

import math
import threading
import time
from collections import deque

from ...drivers.source import LONGEST_READ_S, EndOfSignal, Source
from ...dsp.cues import CUE_LEAD_S, Cue
from ...dsp.streams import Block, clock_stream
from .feed import Feed

_READ_TIMEOUT_S = 0.05

# One more read from this far ahead still ends before any cue that is yet to be decided.
_FURTHEST_AHEAD_S = CUE_LEAD_S - LONGEST_READ_S - 0.025


class Acquisition:
    """`end_s` may be lowered at any time: samples from then on are dropped, and the thread ends."""

    def __init__(self, source: Source, feeds: list[Feed], arrived: threading.Event) -> None:
        self.source = source
        self.feeds = {feed.stream.name: feed for feed in feeds}
        self.cues: deque[Cue] = deque()
        self.end_s = math.inf
        self._arrived = arrived
        self._clock_name = clock_stream(tuple(feed.stream for feed in feeds)).name

    def run(self) -> None:
        try:
            while self.step():
                pass
        finally:
            self.source.close()

    def step(self) -> bool:
        """False when there is no more to read."""
        if all(self._room_until_end(feed) <= 0 for feed in self.feeds.values()):
            return False
        if self.source.can_wait and self._waited_for_readers():
            return True
        while self.cues:
            self.source.send(self.cues.popleft())
        try:
            blocks = self.source.read(_READ_TIMEOUT_S)
        except EndOfSignal:
            return False
        handed_over = time.perf_counter()
        # The clock goes last: whoever sees its samples can count on those of its sisters.
        for block in sorted(
            (item for item in blocks if isinstance(item, Block)),
            key=lambda block: block.stream == self._clock_name,
        ):
            self._store(block, handed_over)
        self._arrived.set()
        return True

    def _room_until_end(self, feed: Feed) -> float:
        end_s = self.end_s
        return feed.stream.sample_at(end_s) - feed.ring.written if math.isfinite(end_s) else math.inf

    def _waited_for_readers(self) -> bool:
        for feed in self.feeds.values():
            feed.was_read.clear()
            written, processed = feed.ring.written, feed.processed
            is_ahead = processed is not None and written - processed > _FURTHEST_AHEAD_S * feed.stream.rate_hz
            if is_ahead or written - feed.saved > feed.ring.capacity // 2:
                feed.was_read.wait(_READ_TIMEOUT_S)
                for held in self.feeds.values():
                    held.last_alive = time.perf_counter()
                return True
        return False

    def _store(self, block: Block, handed_over: float) -> None:
        feed = self.feeds[block.stream]
        if block.start < feed.ring.written or block.samples.shape[1:] != (len(feed.stream.channels),):
            raise ValueError(
                f"a block of shape {block.samples.shape} at sample {block.start} does not follow "
                f'sample {feed.ring.written} of "{block.stream}"'
            )
        if len(block.samples) == 0:
            return
        feed.last_alive = handed_over
        if (lost := min(block.start - feed.ring.written, self._room_until_end(feed))) > 0:
            feed.ring.write_gap(int(lost))
        if (kept := min(len(block.samples), self._room_until_end(feed))) > 0:
            feed.handovers.append((block.start + int(kept), handed_over))
            feed.ring.write(block.samples[: int(kept)])
