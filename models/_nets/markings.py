"""A hash table that numbers markings, with vectorised look-up and insertion."""

import numpy as np
from numpy.typing import NDArray

from .._markov.chain import Indices

_WORD_BITS = 63
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)

Words = NDArray[np.int64]


class MarkingTable:
    """Markings packed into as few 64-bit words as hold them, in a hash table with linear probing.

    Packing is linear, so a successor is its marking's words plus those of the change, and is never unpacked
    unless it is new. Arrays have one row a place (or a word) and one column a marking.
    """

    def __init__(self, first: Indices) -> None:
        self.size = 0
        self._lay_out(first[:, None], first)

    def make_room(self, most_tokens: Indices) -> None:
        """Widen the places that cannot hold ``most_tokens``. Words packed earlier are then void."""
        if (most_tokens > self._masks).any():
            self._lay_out(self.tokens(0, self.size), np.maximum(most_tokens, self._masks))

    def pack(self, tokens: Indices) -> Words:
        words = np.zeros((len(self._words), tokens.shape[1]), np.int64)
        for place in np.flatnonzero(tokens.any(axis=1)):
            words[self._word_of[place]] += tokens[place].astype(np.int64) << self._shifts[place]
        return words

    def words(self, start: int, stop: int) -> Words:
        return self._words[:, start:stop]

    def tokens(self, start: int, stop: int) -> Indices:
        return self.unpack(self.words(start, stop))

    def unpack(self, words: Words) -> Indices:
        tokens = np.empty((len(self._masks), words.shape[1]), np.min_scalar_type(-1 - self._masks.max()))
        for place, word in enumerate(self._word_of):
            tokens[place] = (words[word] >> self._shifts[place]) & self._masks[place]
        return tokens

    def add(self, words: Words) -> Indices:
        """The number of each marking. New ones take the next free numbers."""
        if 2 * self.size + words.shape[1] >= self._words.shape[1]:
            self._rebuild(self.words(0, self.size), 2 * self.size + words.shape[1])
        slots = self._home(words)
        numbers = np.empty(len(slots), np.int32)
        waiting = np.arange(len(slots))
        while len(waiting):
            found = self._slots.take(slots)
            if len(vacant := np.flatnonzero(found < 0)):
                # Of those that claim one slot, the one whose mark stays has it.
                claimed = slots[vacant]
                self._slots[claimed] = vacant
                new = vacant[self._slots.take(claimed) == vacant]
                self._slots[slots[new]] = np.arange(self.size, self.size + len(new))
                self._words[:, self.size : self.size + len(new)] = words.take(new, axis=1)
                self.size += len(new)
                found[vacant] = self._slots.take(claimed)
            numbers[waiting] = found
            other = self._words[0].take(found) != words[0]
            for held, wanted in zip(self._words[1:], words[1:], strict=True):
                other |= held.take(found) != wanted
            missed = np.flatnonzero(other)
            waiting, words = waiting[missed], words.take(missed, axis=1)
            slots = (slots[missed] + 1) & (len(self._slots) - 1)
        return numbers

    def _home(self, words: Words) -> Indices:
        mixed = np.zeros(words.shape[1], np.uint64)
        for word in words:
            mixed += word.view(np.uint64)
            mixed *= _SCRAMBLE
            mixed ^= mixed >> np.uint64(32)
        mixed *= _SCRAMBLE
        return (mixed >> np.uint64(65 - len(self._slots).bit_length())).view(np.int64)

    def _lay_out(self, tokens: Indices, most_tokens: Indices) -> None:
        widths = [max(int(most).bit_length(), 1) for most in most_tokens]
        self._masks = (1 << np.array(widths)) - 1
        self._word_of, self._shifts = [], []
        word = used = 0
        for width in widths:
            if used + width > _WORD_BITS:
                word, used = word + 1, 0
            self._word_of.append(word)
            self._shifts.append(used)
            used += width
        self._words: Words = np.empty((word + 1, 0), np.int64)
        self._rebuild(self.pack(tokens), 2 * self.size)

    def _rebuild(self, words: Words, needed: int) -> None:
        capacity = 1 << max((2 * needed).bit_length(), 10)
        self.size = words.shape[1]
        self._words = np.empty((len(words), capacity), np.int64)
        self._words[:, : self.size] = words
        self._slots = np.full(capacity, -1, np.int32)
        numbers, slots = np.arange(self.size), self._home(words)
        while len(numbers):
            vacant = self._slots.take(slots) < 0
            self._slots[slots[vacant]] = numbers[vacant]
            missed = self._slots.take(slots) != numbers
            numbers, slots = numbers[missed], (slots[missed] + 1) & (capacity - 1)
